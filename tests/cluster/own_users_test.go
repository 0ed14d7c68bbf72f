//go:build cluster

package cluster

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/tests/internal/checkout"
)

func TestUsersFromOwnSecret(t *testing.T) {
	runSteps(t, newRelease(t), []step{
		{"install with a login for each device", installWithDeviceUsers},
		{"helm test", helmTest},
		{"uninstall", func(t *testing.T, r *release) { r.uninstall(t) }},
	})
}

// homeUsers returns what `cecdpop permissions` prints for the smart home.
func homeUsers(t *testing.T) string {
	directory := t.TempDir()
	binary, err := checkout.Build(directory)
	check(t, err)
	_, err = execute("", binary, "split", "examples/smart-home.yaml", "--out", filepath.Join(directory, "parts"))
	check(t, err)
	parts, err := filepath.Glob(filepath.Join(directory, "parts", "*.yaml"))
	check(t, err)
	users, err := execute("", binary, append([]string{"permissions", "--run=home"}, parts...)...)
	check(t, err)
	return users
}

// createHomeUsers makes the guide's Secret, and returns the list and each user's password.
func (r *release) createHomeUsers(t *testing.T) (users string, passwords map[string]string) {
	var config struct {
		Authorization struct {
			Users []struct{ User, Password string }
		}
	}
	users, passwords = homeUsers(t), map[string]string{}
	check(t, json.Unmarshal([]byte(users), &config))
	for _, user := range config.Authorization.Users {
		passwords[user.User] = user.Password
	}
	r.kubectl(t, "create", "secret", "generic", "home-users",
		"--from-literal=users.conf="+users, "--from-literal=user=admin", "--from-literal=password="+passwords["admin"], "--from-literal=route-password="+rand.Text())
	return users, passwords
}

const withHomeUsers = "nats.auth.existingSecret=home-users,nats.auth.usersKey=users.conf"

func installWithDeviceUsers(t *testing.T, r *release) {
	_, passwords := r.createHomeUsers(t)
	r.install(t, "--set", withHomeUsers+",nats.persistence.enabled=false,worker.replicas=1")
	check(t, r.connect(t, nats.UserInfo("sensor.wind", passwords["sensor.wind"])))
	refused(t, r.connect(t, nats.UserInfo("sensor.wind", passwords["admin"])), "authorization")
}

// devicesRecipe changes the password of the routes, and every client's too.
func devicesRecipe(t *testing.T, r *release) {
	r.createHomeUsers(t)
	r.upgrade(t, 2, withHomeUsers)
	r.checkStored(t)
	r.solve(t, "with-users", smallProblem())
}

func (r *release) patchSecret(t *testing.T, name string, data map[string][]byte) {
	patch, err := json.Marshal(map[string]any{"data": data})
	check(t, err)
	_, err = r.try(string(patch), "kubectl", "patch", "secret", name, "--patch-file=/dev/stdin", "--field-manager=renewal")
	check(t, err)
}

func renewedInPlace(t *testing.T, r *release) {
	before := r.awaitPods(t, "nats", 3)
	users := r.kubectl(t, "get", "secret", "home-users", `--output=go-template={{index .data "users.conf" | base64decode}}`)
	r.patchSecret(t, "home-users", map[string][]byte{"users.conf": []byte(strings.Replace(users, `"users": [`, `"users": [{"user": "new", "password": "x"},`, 1))})

	// A new certificate from the same authority, as cert-manager would write it.
	old, roots := r.secret(t, "tls"), x509.NewCertPool()
	roots.AppendCertsFromPEM(old["ca.crt"])
	authority, err := tls.X509KeyPair(old["ca.crt"], old["ca.key"])
	check(t, err)
	pair, err := tls.X509KeyPair(old["tls.crt"], old["tls.key"])
	check(t, err)
	pair.Leaf.DNSNames = append(pair.Leaf.DNSNames, "renewed.example.com")
	signed, err := x509.CreateCertificate(rand.Reader, pair.Leaf, authority.Leaf, pair.Leaf.PublicKey, authority.PrivateKey)
	check(t, err)
	r.patchSecret(t, r.object("tls"), map[string][]byte{"tls.crt": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed})})

	for _, node := range before {
		eventually(t, func() error { // a refused connection may end a forwarded port
			conn, err := nats.Connect(r.forward(t, "pod/"+node.Metadata.Name, 4222),
				nats.UserInfo("new", "x"), nats.Secure(&tls.Config{RootCAs: roots, ServerName: "renewed.example.com"}))
			conn.Close()
			if err != nil {
				time.Sleep(3 * time.Second) // the kubelet takes up to a minute and a half
				return fmt.Errorf("%s: %w", node.Metadata.Name, err)
			}
			return nil
		})
	}
	if now := r.awaitPods(t, "nats", 3); !reflect.DeepEqual(now, before) {
		t.Errorf("NATS restarted: %+v, then %+v", before, now)
	}
	r.solve(t, "renewed", smallProblem())
}
