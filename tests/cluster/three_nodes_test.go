//go:build cluster

package cluster

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"
)

const deviceHost = "mqtt.example.com"

func TestThreeNATSNodes(t *testing.T) {
	runSteps(t, newRelease(t), []step{
		{"install with leaf nodes, MQTT and network policies", installThreeNodes},
		{"helm test", helmTest},
		{"every node holds the runs", streamsReplicated},
		{"TLS turned on", tlsTurnedOn},
		{"a node leaves as a lame duck", lameDuck},
		{"the leader deleted in a run", leaderDeleted},
		{"an upgrade keeps the authority and results", upgradeKeepsAuthority},
		{"an MQTT device", mqttDevice},
		{"no password in any log", logsKeepSecrets},
		{"the guide's recipe for devices", devicesRecipe},
		{"users and the certificate renewed with no restart", renewedInPlace},
		{"KEDA's objects and what its scaler reads", kedaReads},
		{"uninstall", func(t *testing.T, r *release) { r.uninstall(t) }},
	})
}

func installThreeNodes(t *testing.T, r *release) {
	r.install(t, "--set", "nats.replicas=3,nats.lameDuckSeconds=4,worker.leafNode.enabled=true,nats.mqtt.enabled=true,nats.persistence.whenDeleted=Delete",
		"--set", "networkPolicy.enabled=true,metrics.dashboard.enabled=true")
	r.awaitWorkers(t, 3)
	t.Log("\n" + r.kubectl(t, "get", "pods"))
}

// streams returns the streams that a NATS node holds, each with the name of its leader.
func (r *release) streams(t *testing.T, node string) map[string]string {
	var jetStream struct {
		Accounts []struct {
			Streams []struct {
				Name    string
				Cluster struct{ Leader string }
			} `json:"stream_detail"`
		} `json:"account_details"`
	}
	check(t, json.Unmarshal([]byte(r.get(t, r.object(node), 8222, "/jsz?streams=true")), &jetStream))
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

func tlsTurnedOn(t *testing.T, r *release) {
	r.upgrade(t, 3, "nats.tls.enabled=true")
	r.checkStored(t)
	r.solve(t, "with-tls", smallProblem())
	leaves := 0.0
	for _, node := range r.awaitPods(t, "nats", 3) {
		leaves += seriesIn(t, r.get(t, node.Metadata.Name, 7777, "/metrics"), "cecdpop_server_leaf_nodes")
	}
	if leaves != 3 {
		t.Errorf("the nodes have %v leaf nodes, not one for each worker", leaves)
	}
}

func lameDuck(t *testing.T, r *release) {
	log := r.follow(t, r.object("nats-0"))
	r.kubectl(t, "delete", "pod", r.object("nats-0"))
	if !strings.Contains(log(), "Entering lame duck mode") {
		t.Errorf("it stopped at once:\n%s", log())
	}
	r.awaitPods(t, "nats", 3)
	r.awaitWorkers(t, 3)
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
