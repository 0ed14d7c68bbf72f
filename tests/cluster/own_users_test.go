//go:build cluster

package cluster

import (
	"encoding/json"
	"path/filepath"
	"testing"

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

func installWithDeviceUsers(t *testing.T, r *release) {
	var config struct {
		Authorization struct {
			Users []struct{ User, Password string }
		}
	}
	users, passwords := homeUsers(t), map[string]string{}
	check(t, json.Unmarshal([]byte(users), &config))
	for _, user := range config.Authorization.Users {
		passwords[user.User] = user.Password
	}
	r.kubectl(t, "create", "secret", "generic", "home-users",
		"--from-literal=users.conf="+users, "--from-literal=user=admin", "--from-literal=password="+passwords["admin"])
	r.install(t, "--set", "nats.auth.existingSecret=home-users,nats.auth.usersKey=users.conf,nats.persistence.enabled=false,worker.replicas=1")
	check(t, r.connect(t, nats.UserInfo("sensor.wind", passwords["sensor.wind"])))
	refused(t, r.connect(t, nats.UserInfo("sensor.wind", passwords["admin"])), "authorization")
}
