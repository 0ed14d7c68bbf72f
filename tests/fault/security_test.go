//go:build unix

package fault

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

const secret = "hunter2-hunter2"

func writeFile(t testing.TB, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

var selfSigned = harness.SelfSigned

// operatorFiles returns a server configuration that trusts one operator, and the credentials of one of its users.
func operatorFiles(t testing.TB, user nkeys.KeyPair, limit func(*jwt.OperatorLimits)) (config, creds string) {
	operator, system, account := must(nkeys.CreateOperator())(t), must(nkeys.CreateAccount())(t), must(nkeys.CreateAccount())(t)
	public := func(pair nkeys.KeyPair) string { return must(pair.PublicKey())(t) }
	claims := jwt.NewAccountClaims(public(account))
	limit(&claims.Limits)
	text := fmt.Sprintf("operator: %s\nsystem_account: %s\nresolver: MEMORY\nresolver_preload: {%[2]s: %s, %s: %s}\n",
		must(jwt.NewOperatorClaims(public(operator)).Encode(operator))(t),
		public(system), must(jwt.NewAccountClaims(public(system)).Encode(operator))(t), public(account), must(claims.Encode(operator))(t))
	token := must(jwt.NewUserClaims(public(user)).Encode(account))(t)
	return writeFile(t, []byte(text)), writeFile(t, must(jwt.FormatUserConfig(token, must(user.Seed())(t)))(t))
}

func TestEveryCommandTakesEveryKindOfCredential(t *testing.T) {
	t.Parallel()
	user, path := must(nkeys.CreateUser())(t), writeProblem(t, smallProblem)
	seed := must(user.Seed())(t)
	cert, key := selfSigned(t)
	config, creds := operatorFiles(t, user, func(limits *jwt.OperatorLimits) { limits.DiskStorage, limits.Streams = -1, -1 })
	variables := map[string]string{
		"--token": "NATS_TOKEN", "--user": "NATS_USER", "--password": "NATS_PASSWORD", "--nkey": "NATS_NKEY", "--creds": "NATS_CREDS",
		"--tlscert": "NATS_CERT", "--tlskey": "NATS_KEY", "--tlsca": "NATS_CA", "--nats": "NATS_URL",
	}
	token, password, mutual := []string{"--token", secret}, []string{"--user", "me", "--password", secret}, []string{"--tlscert", cert, "--tlskey", key, "--tlsca", cert}
	for name, test := range map[string]struct{ server, client []string }{
		"token":    {token, token},
		"password": {password, password},
		"nkey":     {[]string{"--allow-nkey", must(user.PublicKey())(t)}, []string{"--nkey", writeFile(t, seed)}},
		"creds":    {[]string{"--config", config}, []string{"--creds", creds}},
		"TLS":      {mutual, mutual},
	} {
		t.Run(name, func(t *testing.T) {
			server := startServer(t, append([]string{"--log-level", "debug"}, test.server...)...)
			flags := append([]string{"--nats", server.address}, test.client...)
			byFlags := func(args ...string) *harness.Process { return harness.Background(t, append(args, flags...)...) }
			byVariables := func(args ...string) *harness.Process {
				command := harness.Command(t, args...)
				for pair := range slices.Chunk(flags, 2) {
					command.Env = append(command.Env, variables[pair[0]]+"="+pair[1])
				}
				return harness.Launch(t, command)
			}
			worker, watcher := byVariables("worker", "--log-level", "debug"), byFlags("watch")
			watcher.Stderr.Await("Watching")
			requireOutput(t, byVariables("solve", path).Wait(), 0, "optimal")
			awaitOutput(t, watcher, "util #")
			if slices.Equal(test.server, test.client) {
				requireOutput(t, harness.Run(t, append([]string{"solve", path, "--listen", "0"}, test.server...)...), 0, "optimal")
			}
			requireOutput(t, byFlags("submit", path, "--run", "r").Wait(), 0, "optimal")
			requireOutput(t, byVariables("result", "r").Wait(), 0, "optimal")
			requireOutput(t, byFlags("runs").Wait(), 0, "optimal")
			requireOutput(t, byFlags("cancel", "r").Wait(), 0, "already ended")
			refused := harness.Run(t, "worker", "--nats", server.address, "--token", "not-"+secret)
			requireOutput(t, refused, 1, "connecting to")
			worker.Signal(syscall.SIGTERM)
			printed := byVariables("worker", "--help").Wait().Stdout + refused.Stderr + worker.Wait().Stderr + server.Stderr.String()
			if strings.Contains(printed, secret) || strings.Contains(printed, string(seed)) {
				t.Errorf("a secret was printed:\n%s", printed)
			}
		})
	}
}

func TestServerRefusesAnOpenAddressWithoutCredentials(t *testing.T) {
	requireOutput(t, harness.Run(t, "server", "--store", t.TempDir(), "--listen", "192.0.2.1:4222"), 1, "--allow-anonymous") // no machine has this address
}

func TestPermissionErrorsAreReportedAndNotWaitedOn(t *testing.T) {
	t.Parallel()
	// The first user has the permissions that docs/operations.md gives.
	server := startServer(t, "--config", writeFile(t, []byte(`
		control = ["cecdpop.>", "$JS.API.>", "$SRV.>", "_INBOX.>"]
		all = ["dcop.>", "cecdpop.>", "$JS.API.>", "$SRV.>", "_INBOX.>"]
		authorization { users = [
			{user: worker, password: x, permissions: {publish: $all, subscribe: $all}}
			{user: submitter, password: x, permissions: {
				publish: ["cecdpop.run.*", "cecdpop.data.>", "$JS.API.STREAM.>"]
				subscribe: ["cecdpop.changed.*", "cecdpop.event.*", "_INBOX.>"]}}
			{user: mute, password: x, permissions: {publish: $control, subscribe: $all}}
			{user: device, password: x, permissions: {publish: "dcop.home.>", subscribe: "dcop.home.>"}}
		]}`)))
	path := writeProblem(t, smallProblem)
	as := func(user string, args ...string) *harness.Process {
		return harness.Background(t, append(args, "--nats", server.address, "--user", user, "--password", "x")...)
	}
	for _, args := range [][]string{{"worker"}, {"submit", path}, {"runs"}, {"result", "r"}, {"cancel", "r"}, {"watch"}, {"solve", path}} {
		requireOutput(t, as("device", args...).Wait(), 1, "Permissions Violation")
	}
	mute := as("mute", "worker")
	requireOutput(t, as("submitter", "submit", path).Wait(), 1, "Permissions Violation for Publish")
	mute.Signal(syscall.SIGTERM)
	requireOutput(t, mute.Wait(), 0, "run failed")
	as("worker", "worker")
	requireOutput(t, as("submitter", "submit", path).Wait(), 0, "optimal")
}
