package bridge

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

const secret = "s3cret-word"

func TestTLSAndLogins(t *testing.T) {
	cert, key := harness.SelfSigned(t)
	passwords := writeFile(t, "passwords", "")
	tool(t, "mosquitto_passwd", "-b", passwords, "bridge", secret).Exits(0)
	s := newSite(t, fmt.Sprintf("cafile %s\ncertfile %[1]s\nkeyfile %s\nrequire_certificate true\npassword_file %s", cert, key, passwords))
	s.follow("solve", home(t))
	address := "127.0.0.1:" + s.broker.guarded
	start := func(variable string, flags ...[]string) *harness.Process {
		command := s.command(append([]string{"bridge", homeMapping(t), "--log-level", "debug"}, slices.Concat(flags...)...)...)
		command.Env = append(command.Env, "MQTT_URL=mqtts://"+address, variable)
		bridge := harness.Launch(t, command)
		t.Cleanup(func() {
			if output := bridge.Kill(); strings.Contains(output.Stdout+output.Stderr, secret) {
				t.Errorf("the password is shown: %v", output)
			}
		})
		return bridge
	}
	trust, show, user := []string{"--mqtt-ca", cert}, []string{"--mqtt-cert", cert, "--mqtt-key", key}, []string{"--mqtt-user", "bridge"}
	const password, none = "MQTT_PASSWORD=" + secret, "MQTT_PASSWORD="

	start(password, show, user).Exits(1, address, "certificate")
	start(password, trust, user).Exits(1, "certificate required")
	start(password+"x", trust, show, user).Exits(1, "not Authorized")
	start(none, trust, show).Exits(1, "not Authorized")
	start(none, trust, show, user, []string{"--mqtt-password-file", secret}).Exits(1, "the broker's password")
	start("MQTT_URL=mqtts://bridge:"+secret+"/@"+address, trust, show).Exits(2, "%XX")
	start("MQTT_URL=mqtt://"+address, trust).Exits(2, "need a URL with TLS")
	start("MQTT_URL=mqtt://" + address).Stderr.NextMatch("whether that port is for TLS")

	start(password, trust, show, user).Stderr.NextMatch("connected to the broker")
	inURL := start("MQTT_URL=mqtts://bridge:"+secret+"@"+address, trust, show)
	inURL.Stderr.NextMatch("connected to the broker")
	inURL.Kill()
}

func TestARenewedPasswordIsTakenUpAfterARestart(t *testing.T) {
	passwords, file := writeFile(t, "passwords", ""), writeFile(t, "secret", secret+"\r\n")
	tool(t, "mosquitto_passwd", "-b", passwords, "bridge", secret).Exits(0)
	cert, key := harness.SelfSigned(t)
	s := newSite(t, fmt.Sprintf("certfile %s\nkeyfile %s\npassword_file %s", cert, key, passwords))
	s.follow("solve", home(t))
	bridge := s.bridge(homeMapping(t), "--mqtt", "mqtts://127.0.0.1:"+s.broker.guarded, "--mqtt-ca", cert, "--mqtt-user", "bridge", "--mqtt-password-file", file)
	s.broker.publish(activity, "film")
	s.broker.subscribe(blind).NextMatch("CLOSE")

	s.broker.Kill()
	tool(t, "mosquitto_passwd", "-b", passwords, "bridge", "renewed").Exits(0)
	s.broker.start()
	bridge.Stderr.NextMatch("waiting for the broker.*not Authorized")
	must(t, os.WriteFile(file, []byte("renewed"), 0o600))
	s.broker.subscribe(blind).NextMatch("CLOSE")
}

// confinedSite runs each agent as its own user. Edit may change the server's configuration.
func confinedSite(t *testing.T, edit *strings.Replacer) (s *site, login func(user string) []string) {
	parts := split(t, home(t))
	users := harness.Background(t, append([]string{"permissions", "--run", "home"}, parts...)...).Exits(0).Stdout
	var config struct {
		Authorization struct {
			Users []struct{ User, Password string }
		}
	}
	must(t, json.Unmarshal([]byte(users), &config))
	logins := map[string][]string{}
	for _, user := range config.Authorization.Users {
		logins[user.User] = []string{"--user", user.User, "--password", user.Password}
	}
	s = newSite(t, "", "--config", writeFile(t, "users.conf", edit.Replace(users)))
	s.broker.publish(activity, "film", "--retain")
	return s, func(user string) []string { return logins[user] }
}

func TestTheBridgesOwnUserIsEnough(t *testing.T) {
	for name, edit := range map[string]*strings.Replacer{
		"with a status": strings.NewReplacer(),
		"without one":   strings.NewReplacer(`"dcop.home.status"`, `"unused"`),
	} {
		t.Run(name, func(t *testing.T) {
			s, login := confinedSite(t, edit)
			motor, bridge := s.broker.subscribe(blind), s.bridge(homeMapping(t), login("bridge")...)
			for i, part := range split(t, home(t)) {
				s.follow("agent", part, login("agent."+[]string{"blind", "ceiling", "floor_lamp", "hall_lamp"}[i])...)
			}
			motor.NextMatch("CLOSE")
			if log := bridge.Stderr.String(); strings.Contains(log, "Violation") != (name == "without one") {
				t.Error(log)
			}
			harness.Launch(t, s.command(append([]string{"bridge", homeMapping(t), "--mqtt", "127.0.0.1:" + s.broker.port}, login("status")...)...)).
				Exits(1, `Subscription to "dcop.home.value.*"`, "cecdpop permissions")
		})
	}
}

// Mosquitto accepts any subscription, and only withholds the messages. NATS, as a broker, says no.
func TestARefusedSubscriptionEndsTheBridge(t *testing.T) {
	t.Parallel()
	config := writeFile(t, "users.conf", `authorization {users: [{user: a, password: a, permissions: {subscribe: {deny: "zigbee2mqtt.>"}}}]}`)
	server := harness.Background(t, "server", "--listen", "127.0.0.1:0", "--mqtt", "127.0.0.1:0", "--store", t.TempDir(), "--config", config)
	broker, address := server.Stderr.NextMatch(`mqtt://(127\.0\.0\.1:\d+)`), server.Stderr.NextMatch(`server ready.*nats://(127\.0\.0\.1:\d+)`)
	harness.Background(t, "bridge", homeMapping(t), "--run", "home", "--nats", "a:a@"+address, "--mqtt", "a:a@"+broker).
		Exits(1, `refuses the subscription to "zigbee2mqtt/roof"`)
}
