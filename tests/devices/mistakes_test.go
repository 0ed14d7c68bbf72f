//go:build unix

package devices

import (
	"fmt"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/nats-io/nats.go"
)

func TestFollowersOutlastANewcomerWithAnotherDomainForASensor(t *testing.T) {
	t.Parallel()
	n, parts := newNetwork(t), split(t, home(t))
	agents, conn := n.followers(true), n.connect()
	agents["blind"].Kill()
	wider := edited(t, parts["blind"], `\baway\b`, "away, party")
	n.run("agent", wider, "--follow", "--set", "activity=party").Exits(1, "disagree")

	// With a value that all know it is let in, and a reading that only it knows changes nothing.
	agents["blind"] = n.run("agent", wider, "--follow")
	nextResult(agents["blind"])
	publish(t, conn, "activity", "party")
	requireEqual(t, nextResult(agents["blind"]).Readings["activity"].String(), "relax")
	requireFollowing(t, conn, agents)
}

func TestAFollowerOutlastsRefusedLoginsAndSubjects(t *testing.T) {
	t.Parallel()
	const users = "no_auth_user: guest, authorization {users: [{user: admin, password: x}, {user: guest, password: x, %s}]}"
	config := filepath.Join(t.TempDir(), "server.conf")
	write := func(text string) { must(t, os.WriteFile(config, []byte(text), 0o600)) }
	write(fmt.Sprintf(users, ""))
	n := newNetwork(t, "--config", config)
	agents, conn := n.followers(true), n.connect(nats.UserInfo("admin", "x"))
	for text, warning := range map[string]string{
		fmt.Sprintf(users, "allowed_connection_types: [MQTT]"):                    "refuses the connection",
		fmt.Sprintf(users, `permissions: {subscribe: {deny: "dcop.home.>"}}`):     "Subscription to.*still following",
		fmt.Sprintf(users, `permissions: {publish: {deny: "dcop.home.agent.>"}}`): "Publish to.*still following",
	} {
		write(text)
		n.server.Signal(syscall.SIGHUP)
		agents["blind"].Stderr.NextMatch(warning)
		write(fmt.Sprintf(users, ""))
		n.server.Signal(syscall.SIGHUP)
		requireFollowing(t, conn, agents)
	}
}

func TestAnAgentWithTooFewSubscriptionsSaysSo(t *testing.T) {
	t.Parallel()
	config := filepath.Join(t.TempDir(), "server.conf")
	must(t, os.WriteFile(config, []byte("max_subscriptions: 3"), 0o600))
	newNetwork(t, "--config", config).run("agent", split(t, home(t))["blind"], "--follow").Exits(1, "maximum subscriptions")
}
