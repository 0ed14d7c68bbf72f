//go:build cluster

package cluster

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

const deviceHost = "mqtt.example.com"

func TestThreeNATSNodes(t *testing.T) {
	runSteps(t, newRelease(t), []step{
		{"install with TLS, MQTT and network policies", installThreeNodes},
		{"helm test", helmTest},
		{"every node holds the runs", streamsReplicated},
		{"the leader deleted in a run", leaderDeleted},
		{"an upgrade keeps the authority and results", upgradeKeepsAuthority},
		{"an MQTT device", mqttDevice},
		{"no password in any log", logsKeepSecrets},
		{"the autoscaler accepted", autoscalerAccepted},
		{"uninstall", func(t *testing.T, r *release) { r.uninstall(t) }},
	})
}

func installThreeNodes(t *testing.T, r *release) {
	r.install(t, "--set", "nats.replicas=3,nats.tls.enabled=true,nats.mqtt.enabled=true,nats.persistence.whenDeleted=Delete",
		"--set", "networkPolicy.enabled=true,metrics.dashboard.enabled=true")
	r.awaitWorkers(t, 3)
	t.Log("\n" + r.kubectl(t, "get", "pods"))
}

// streams returns the streams that a NATS node holds, each with the name of its leader.
// It goes through a forwarded port, since the network policy closes the monitor's.
func (r *release) streams(t *testing.T, node string) map[string]string {
	var jetStream struct {
		Accounts []struct {
			Streams []struct {
				Name    string
				Cluster struct{ Leader string }
			} `json:"stream_detail"`
		} `json:"account_details"`
	}
	response, err := http.Get("http://" + r.forward(t, "pod/"+r.object(node), 8222) + "/jsz?streams=true")
	check(t, err)
	defer func() { _ = response.Body.Close() }()
	check(t, json.NewDecoder(response.Body).Decode(&jetStream))
	leaders := map[string]string{}
	for _, account := range jetStream.Accounts {
		for _, stream := range account.Streams {
			leaders[stream.Name] = stream.Cluster.Leader
		}
	}
	return leaders
}

func streamsReplicated(t *testing.T, r *release) {
	r.solve(t, "replicated", smallProblem())
	for _, node := range []string{"nats-0", "nats-1", "nats-2"} {
		if leaders := r.streams(t, node); leaders["CECDPOP_RUNS"] == "" || leaders["CECDPOP_DATA"] == "" {
			t.Errorf("%s holds only %v", node, leaders)
		}
	}
}

func leaderDeleted(t *testing.T, r *release) {
	leader := r.streams(t, "nats-0")["CECDPOP_RUNS"]
	r.startLongRun(t, "leader-lost")
	r.kubectl(t, "delete", "pod", leader, "--grace-period=1")
	r.awaitPods(t, "nats", 3)
	r.await(t, "leader-lost")
	r.checkStored(t)
}

func upgradeKeepsAuthority(t *testing.T, r *release) {
	first := r.secret(t, "tls")
	r.upgrade(t, 2, "worker.replicas=2")
	if !bytes.Equal(r.secret(t, "tls")["tls.crt"], first["tls.crt"]) {
		t.Error("an upgrade that left TLS alone changed the certificate")
	}
	r.upgrade(t, 2, "nats.tls.extraHosts={"+deviceHost+"}")
	if !bytes.Equal(r.secret(t, "tls")["ca.crt"], first["ca.crt"]) {
		t.Error("a new host changed the authority")
	}
	r.checkStored(t)
}

// connectDevice connects as a device that dials the name that the upgrade added to the certificate.
func (r *release) connectDevice(t *testing.T) mqtt.Client {
	login, roots := r.secret(t, "auth"), x509.NewCertPool()
	roots.AppendCertsFromPEM(r.secret(t, "tls")["ca.crt"])
	device := mqtt.NewClient(mqtt.NewClientOptions().
		AddBroker("ssl://" + r.forward(t, "service/"+r.object("mqtt"), 8883)).
		SetTLSConfig(&tls.Config{RootCAs: roots, ServerName: deviceHost}).
		SetProtocolVersion(4).SetUsername(string(login["user"])).SetPassword(string(login["password"])))
	finish(t, device.Connect())
	t.Cleanup(func() { device.Disconnect(0) })
	return device
}

func finish(t *testing.T, token mqtt.Token) {
	t.Helper()
	if !token.WaitTimeout(patience) {
		t.Fatal("the MQTT server does not answer")
	}
	check(t, token.Error())
}

func mqttDevice(t *testing.T, r *release) {
	device, values := r.connectDevice(t), make(chan string, 100)
	finish(t, device.Subscribe("dcop/home/value/blind", 0, func(_ mqtt.Client, m mqtt.Message) { values <- string(m.Payload()) }))
	awaitValue := func(want string) {
		for deadline := time.After(patience); ; {
			select {
			case value := <-values:
				if strings.Contains(value, want) {
					t.Logf("the device received %s", value)
					return
				}
			case <-deadline:
				t.Fatalf("the device received no %s", want)
			}
		}
	}
	home, err := os.ReadFile("examples/smart-home.yaml")
	check(t, err)
	_, err = r.cecdpop(string(home), "submit", "-", "--run=home", "--follow", "--detach")
	check(t, err)
	awaitValue(`"half"`)
	finish(t, device.Publish("dcop/home/sensor/activity", 0, false, "film"))
	awaitValue(`"closed"`)
	_, err = r.cecdpop("", "cancel", "home")
	check(t, err)
}

func logsKeepSecrets(t *testing.T, r *release) {
	logs, login := r.kubectl(t, "logs", "--selector=app.kubernetes.io/name=cecdpop", "--tail=-1"), r.secret(t, "auth")
	if !strings.Contains(logs, "server ready") {
		t.Fatalf("these are not the logs:\n%s", logs)
	}
	for _, key := range []string{"password", "route-password"} {
		if strings.Contains(logs, string(login[key])) {
			t.Errorf("the logs show the %s", key)
		}
	}
}

// Its minimum is all that an autoscaler can enforce on a cluster with no metrics server.
func autoscalerAccepted(t *testing.T, r *release) {
	r.upgrade(t, 3, "worker.autoscaling.enabled=true,worker.autoscaling.minReplicas=3,worker.autoscaling.maxReplicas=3")
}
