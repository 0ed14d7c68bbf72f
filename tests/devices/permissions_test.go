package devices

import (
	"encoding/json"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// guardedNetwork starts a server with the users that 'cecdpop permissions' prints, and returns their passwords.
func guardedNetwork(t *testing.T, parts map[string]string) (*network, map[string]string) {
	output := harness.Run(t, append([]string{"permissions", "--run", "home"}, slices.Collect(maps.Values(parts))...)...)
	var config struct {
		Authorization struct {
			Users []struct{ User, Password string }
		}
	}
	path := filepath.Join(t.TempDir(), "users.conf")
	must(t, json.Unmarshal([]byte(output.Stdout), &config), os.WriteFile(path, []byte(output.Stdout), 0o600))
	passwords := map[string]string{}
	for _, user := range config.Authorization.Users {
		passwords[user.User] = user.Password
	}
	return newNetwork(t, "--config", path), passwords
}

func TestConfinedDevicesWorkTogether(t *testing.T) {
	parts := split(t, home(t))
	n, passwords := guardedNetwork(t, parts)
	var agents []*harness.Process
	for name, part := range parts {
		agents = append(agents, n.run("agent", part, "--follow", "--user", "agent."+name, "--password", passwords["agent."+name]))
	}
	for _, agent := range agents {
		requireEqual(t, summary(nextResult(agent)), "optimal 1")
	}
	motor, sensor := n.thinDevice("value.blind", passwords["value.blind"]), n.thinDevice("sensor.activity", passwords["sensor.activity"])
	motor.retained("dcop/home/value/blind", `"half"`)
	values := motor.subscribe("dcop/home/value/blind")
	sensor.publish("dcop/home/sensor/activity", "film")
	for string(receive(t, values, "the new value").Payload()) != `"closed"` {
		continue
	}
	motor.publish("dcop/home/get/blind", "")
	requireEqual(t, string(receive(t, values, "the value again").Payload()), `"closed"`)

	dashboard := n.thinDevice("status", passwords["status"])
	statuses := dashboard.subscribe("dcop/home/status")
	dashboard.publish("dcop/home/get/status", "")
	for !settledAt("3.5")(decodeStatus(t, receive(t, statuses, "the status").Payload())) {
		continue
	}
	for _, agent := range agents {
		if log := agent.Stderr.String(); strings.Contains(log, "Violation") {
			t.Error(log)
		}
	}
}

func TestADeviceCanNeitherReadNorWriteForAnother(t *testing.T) {
	n, passwords := guardedNetwork(t, split(t, home(t)))
	admin := n.connect(nats.UserInfo("admin", passwords["admin"]))
	everything := subscribe(t, admin, "dcop.>")
	for user, c := range map[string]struct {
		own         string
		read, write []string
	}{
		"agent.hall_lamp": {
			own:   "dcop.home.agent.ceiling.hall_lamp.util",
			read:  []string{"dcop.home.agent.blind.>", "dcop.home.agent.blind.hall_lamp.util", "dcop.home.agent.*.>", "dcop.>", "dcop.home.sensor.wind", "dcop.home.value.blind", "dcop.other.agent.hall_lamp.>"},
			write: []string{"dcop.home.agent.ceiling.blind.util", "dcop.home.agent.hall_lamp.blind.presence", "dcop.home.value.blind", "dcop.home.sensor.wind", "dcop.other.value.hall_lamp"},
		},
		"sensor.wind": {own: "dcop.home.sensor.wind", read: []string{"dcop.home.value.blind"}, write: []string{"dcop.home.sensor.activity"}},
		"status":      {own: "dcop.home.get", read: []string{"dcop.home.value.blind"}, write: []string{"dcop.home.status", "dcop.home.sensor.wind"}},
		"bridge":      {own: "dcop.home.sensor.wind", read: []string{"dcop.home.agent.blind.>"}, write: []string{"dcop.home.value.blind", "dcop.other.sensor.wind"}},
		"value.blind": {own: "dcop.home.get.blind", read: []string{"dcop.home.value.ceiling"}, write: []string{"dcop.home.value.blind"}},
	} {
		refusals := make(chan error, 16)
		device := n.connect(nats.UserInfo(user, passwords[user]), nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { refusals <- err }))
		requireRefused := func(subject string) {
			err := receive(t, refusals, "the refusal of "+subject)
			if !errors.Is(err, nats.ErrPermissionViolation) || !strings.Contains(err.Error(), subject) {
				t.Fatalf("%s on %s: %v", user, subject, err)
			}
		}
		for _, subject := range c.read {
			overheard, sample := subscribe(t, device, subject), strings.NewReplacer("*", "blind", ">", "ceiling.util").Replace(subject)
			requireRefused(subject)
			must(t, admin.Publish(sample, nil), admin.Flush(), device.Flush())
			requireEqual(t, receive(t, everything, "the admin's message").Subject, sample)
			requireEqual(t, len(overheard), 0)
		}
		for _, subject := range c.write {
			must(t, device.Publish(subject, nil), device.Publish(c.own, nil))
			requireRefused(subject)
			requireEqual(t, receive(t, everything, "the allowed message").Subject, c.own)
		}
	}
}

func TestAnAgentWithAnothersCredentialsIsToldSo(t *testing.T) {
	parts := split(t, home(t))
	n, passwords := guardedNetwork(t, parts)
	n.run("agent", parts["blind"], "--user", "agent.ceiling", "--password", passwords["agent.ceiling"]).Exits(1, "Permissions Violation", "dcop.home.agent.")
}
