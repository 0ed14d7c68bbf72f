package chart

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/nats-io/nats-server/v2/conf"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
)

type login struct{ User, Password string }

type tlsFiles struct {
	Certificate string `json:"cert_file"`
	Key         string `json:"key_file"`
	Authority   string `json:"ca_file"`
}

// natsConfig is the part of a nats-server configuration that the tests look at.
type natsConfig struct {
	ServerName    string `json:"server_name"`
	MaxPayload    int    `json:"max_payload"`
	Authorization struct{ Users []login }
	TLS           *tlsFiles
	MQTT          *struct{ TLS *tlsFiles }
	LeafNodes     *struct{ TLS *tlsFiles }
	JetStream     struct {
		MaxFileStore int `json:"max_file_store"`
	}
	Cluster *struct {
		Routes        []string
		Authorization login
		TLS           *tlsFiles
	}
}

// parseConfig reads the configuration with nats-server's own parser, in the environment of the container.
// The replacements put values in the place of those from Secrets.
func parseConfig(t *testing.T, r release, replacements ...string) (config natsConfig) {
	t.Helper()
	for name, value := range environment(r.container("nats")) {
		t.Setenv(name, strings.NewReplacer(replacements...).Replace(value))
	}
	parsed, err := conf.Parse(find[*corev1.ConfigMap](t, r, "dcop-cecdpop-nats").Data["nats.conf"])
	if err == nil {
		err = json.Unmarshal(must(json.Marshal(parsed)), &config)
	}
	if err != nil {
		t.Fatal(err)
	}
	return config
}

func TestByDefaultOneNATSOnAVolumeAsksForAGeneratedPassword(t *testing.T) {
	r := render(t, "")
	worker := environment(r.container("worker"))
	equal(t, "the workers' variables", worker, map[string]string{
		"NATS_URL":      "nats://dcop-cecdpop-nats.solving.svc:4222",
		"NATS_USER":     "<dcop-cecdpop-auth/user>",
		"NATS_PASSWORD": "<dcop-cecdpop-auth/password>",
	})
	want := natsConfig{ServerName: "<metadata.name>"}
	want.JetStream.MaxFileStore = 10 << 30 / 4 * 3
	want.Authorization.Users = []login{{worker["NATS_USER"], worker["NATS_PASSWORD"]}}
	equal(t, "configuration", parseConfig(t, r), want)

	password := func(r release) string {
		return string(find[*corev1.Secret](t, r, "dcop-cecdpop-auth").Data["password"])
	}
	if first := password(r); len(first) < 32 || first == password(render(t, "")) {
		t.Errorf("the password %q is short, or the same in two releases", first)
	}
	set := find[*appsv1.StatefulSet](t, r, "dcop-cecdpop-nats").Spec
	equal(t, "nodes", *set.Replicas, 1)
	equal(t, "volume", set.VolumeClaimTemplates[0].Spec.Resources.Requests.Storage().String(), "10Gi")
	equal(t, "disruption budgets", names[*policyv1.PodDisruptionBudget](r), []string{"dcop-cecdpop-worker"})
}

func TestPasswordsReachNATSAsTheyAre(t *testing.T) {
	r := render(t, "nats: {auth: {existingSecret: own}}")
	equal(t, "Secrets", names[*corev1.Secret](r), nil)
	for _, password := range []string{"12345", "1k", "9e9x", "true", "$HOME", `a b#c,"d"\n}`, "pässwörd"} {
		config := parseConfig(t, r, "<own/password>", password)
		equal(t, "users", config.Authorization.Users, []login{{"<own/user>", password}})
	}
}

func TestThreeNodesFindAndTrustEachOther(t *testing.T) {
	r := render(t, "{clusterDomain: example.test, nats: {replicas: 3, tls: {enabled: true}}}")
	cluster := parseConfig(t, r, "<dcop-cecdpop-auth/route-password>", "1secret").Cluster
	equal(t, "login", cluster.Authorization, login{"route", "1secret"})
	equal(t, "routes", len(cluster.Routes), 3)
	for i, route := range cluster.Routes {
		equal(t, "route", route, fmt.Sprintf("nats://route:1secret@dcop-cecdpop-nats-%d.dcop-cecdpop-nats-headless.solving.svc.example.test:6222", i))
		// A node shows its certificate both when it dials and when it is dialled.
		for _, usage := range []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth} {
			equal(t, "verifying "+route, verify(t, r, must(url.Parse(route)).Hostname(), usage), nil)
		}
	}
	equal(t, "nodes are found before they are ready", find[*corev1.Service](t, r, "dcop-cecdpop-nats-headless").Spec.PublishNotReadyAddresses, true)
	equal(t, "nodes that may be evicted", find[*policyv1.PodDisruptionBudget](t, r, "dcop-cecdpop-nats").Spec.MaxUnavailable.IntValue(), 1)
}

// verify checks the generated certificate as a client that dialled host would.
func verify(t *testing.T, r release, host string, usage x509.ExtKeyUsage) error {
	data := find[*corev1.Secret](t, r, "dcop-cecdpop-tls").Data
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(data["ca.crt"])
	leaf := must(tls.X509KeyPair(data["tls.crt"], data["tls.key"])).Leaf
	_, err := leaf.Verify(x509.VerifyOptions{DNSName: host, Roots: roots, KeyUsages: []x509.ExtKeyUsage{usage}})
	return err
}

func TestTLSCoversEveryListenerAndName(t *testing.T) {
	r := render(t, "nats: {replicas: 3, mqtt: {enabled: true}, tls: {enabled: true, extraHosts: [mqtt.example.com, 192.0.2.7]}}")
	config := parseConfig(t, r, "<dcop-cecdpop-auth/route-password>", "secret")
	equal(t, "MQTT's and the routes' TLS", []*tlsFiles{config.MQTT.TLS, config.Cluster.TLS}, []*tlsFiles{config.TLS, config.TLS})
	equal(t, "NATS's files", secretFiles(r.pods()["dcop-cecdpop-nats"].Spec), map[string]string{
		config.TLS.Certificate: "dcop-cecdpop-tls/tls.crt",
		config.TLS.Key:         "dcop-cecdpop-tls/tls.key",
		config.TLS.Authority:   "dcop-cecdpop-tls/ca.crt",
	})
	worker := environment(r.container("worker"))
	equal(t, "the workers' files", secretFiles(r.pods()["dcop-cecdpop-worker"].Spec), map[string]string{worker["NATS_CA"]: "dcop-cecdpop-tls/ca.crt"})
	equal(t, "MQTT's port", find[*corev1.Service](t, r, "dcop-cecdpop-mqtt").Spec.Ports[0].Port, 8883)

	server := must(url.Parse(worker["NATS_URL"]))
	equal(t, "scheme", server.Scheme, "tls")
	for _, host := range []string{server.Hostname(), "dcop-cecdpop-mqtt", "localhost", "mqtt.example.com", "192.0.2.7"} {
		equal(t, "verifying "+host, verify(t, r, host, x509.ExtKeyUsageServerAuth), nil)
	}
	if verify(t, r, "other.example.com", x509.ExtKeyUsageServerAuth) == nil {
		t.Error("the certificate is good for a name that it was not given")
	}
}

func TestLeafNodesJoinWithTheSameTLS(t *testing.T) {
	r := render(t, "{worker: {leafNode: {enabled: true}}, nats: {tls: {enabled: true}}}")
	config, args := parseConfig(t, r), r.container("worker").Args
	equal(t, "the listener's TLS", config.LeafNodes.TLS, config.TLS)
	hub := must(url.Parse(strings.TrimPrefix(args[len(args)-1], "--leaf=")))
	equal(t, "the hub", hub.String(), "tls://dcop-cecdpop-nats.solving.svc:7422")
	equal(t, "verifying it", verify(t, r, hub.Hostname(), x509.ExtKeyUsageServerAuth), nil)
	port := find[*corev1.Service](t, r, "dcop-cecdpop-nats").Spec.Ports[1]
	equal(t, "the Service leads there", port.Port == 7422 && hasPort(r.container("nats"), port.TargetPort.String()), true)
}

func TestOnlyOneOfThreeNodesLingersAsALameDuck(t *testing.T) {
	equal(t, "a lone node", environment(render(t, "").container("nats"))["CECDPOP_LAME_DUCK"], "0s")
	r := render(t, "nats: {replicas: 3, lameDuckSeconds: 100}")
	equal(t, "one of three", environment(r.container("nats"))["CECDPOP_LAME_DUCK"], "100s")
	equal(t, "it has the time", *r.pods()["dcop-cecdpop-nats"].Spec.TerminationGracePeriodSeconds > 100, true)
	equal(t, "a rollout passes nodes that shut it out", r.container("nats").StartupProbe.HTTPGet.Path, "/healthz?or-shut-out=true")
}

func TestNATSRestartsOnlyForItsOwnChanges(t *testing.T) {
	pod := func(values string) corev1.PodTemplateSpec { return render(t, values).pods()["dcop-cecdpop-nats"] }
	before := pod("nats: {tls: {enabled: true}}")
	equal(t, "the pod after scaling the workers", pod("{nats: {tls: {enabled: true}}, worker: {replicas: 5}}"), before)
	for _, values := range []string{"nats: {tls: {enabled: true, extraHosts: [a]}}", "nats: {tls: {enabled: true}, extraConfig: 'debug: true'}"} {
		if pod(values).Annotations["checksum/config"] == before.Annotations["checksum/config"] {
			t.Errorf("%s would not restart NATS", values)
		}
	}
}

func TestExtraConfigurationSeesExtraVariables(t *testing.T) {
	r := render(t, `nats: {extraConfig: "max_payload: $PAYLOAD", extraEnv: [{name: PAYLOAD, value: 2MB}]}`)
	equal(t, "max_payload", parseConfig(t, r).MaxPayload, 2<<20)
}

func TestNATSKeepsItsHeapBelowTheLimit(t *testing.T) {
	for limit, want := range map[string]string{"1000M": "800000000", "2.5Gi": "2147483648", "1000000000": "800000000", "null": ""} {
		r := render(t, "nats: {resources: {limits: {memory: "+limit+"}}}")
		equal(t, "GOMEMLIMIT for "+limit, environment(r.container("nats"))["GOMEMLIMIT"], want)
	}
}

func TestEachWayToLogInToAnOutsideNATS(t *testing.T) {
	for settings, want := range map[string]map[string]string{
		"auth: password": {"NATS_USER": "<own/user>", "NATS_PASSWORD": "<own/password>"},
		"auth: token":    {"NATS_TOKEN": "<own/token>"},
		"auth: creds":    {"NATS_CREDS": "own/nats.creds"},
		"auth: nkey":     {"NATS_NKEY": "own/nats.nk"},
		"auth: none, tls: {caSecret: ca, clientSecret: me}": {"NATS_CA": "ca/ca.crt", "NATS_CERT": "me/tls.crt", "NATS_KEY": "me/tls.key"},
	} {
		r := render(t, "{nats: {enabled: false}, externalNats: {url: 'tls://a:1,tls://b:2', existingSecret: own, "+settings+"}}")
		equal(t, "NATS's objects", len(all[*appsv1.StatefulSet](r))+len(all[*corev1.Service](r))+len(all[*corev1.Secret](r)), 0)
		want["NATS_URL"] = "tls://a:1,tls://b:2"
		for name, pod := range r.pods() {
			got := environment(pod.Spec.Containers[0])
			for variable, value := range got {
				if source, ok := secretFiles(pod.Spec)[value]; ok {
					got[variable] = source
				}
			}
			equal(t, name+" with "+settings, got, want)
		}
	}
}
