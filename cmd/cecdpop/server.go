package main

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/bus"
)

const defaultListen = "127.0.0.1:4222"

// serverVariables are those that the chart sets in place of flags, which an earlier image would refuse.
var serverVariables = map[string]string{"metrics": "CECDPOP_METRICS", "reload-on-change": "CECDPOP_RELOAD_ON_CHANGE", "lame-duck": "CECDPOP_LAME_DUCK"}

type serverFlags struct {
	config          bus.ServerConfig
	secrets         secretFlags
	clusterPassword envFlag
	metrics         string
	log             logFlags
}

func newServerCommand() *cobra.Command {
	var f serverFlags
	cmd := &cobra.Command{
		Use:   "server",
		Short: "Run a NATS server with JetStream, for workers and devices",
		Long: `Run a NATS server with JetStream, which keeps submitted runs and their results.

An ADDR is HOST:PORT, or a bare PORT on loopback. An address beyond loopback needs authentication.
Flags take the place of what --config says. SIGHUP reads that file and the certificates again.`,
		Example: `  cecdpop server --store ./runs
  NATS_TOKEN=secret cecdpop server --listen 0.0.0.0:4222 --mqtt 0.0.0.0:1883 --store /var/lib/cecdpop`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return f.serve(cmd) },
	}
	flags, config := cmd.Flags(), &f.config
	flags.StringVar(&config.Listen, "listen", "", "the `ADDR` for NATS clients (default "+defaultListen+")")
	flags.StringVar(&config.Store, "store", "", "the `DIR` for JetStream (default: cecdpop/store in the user's cache directory)")
	flags.StringVar(&config.MQTT, "mqtt", "", "also take MQTT clients on `ADDR`")
	flags.StringVar(&config.WebSocket, "websocket", "", "also take WebSocket clients on `ADDR`")
	flags.StringSliceVar(&config.Origins, "allow-origin", nil, "let pages of this `ORIGIN`, such as https://panel.example, use the WebSocket; may be repeated")
	flags.StringVar(&config.LeafNodes, "leafnodes", "", "also take leaf nodes, such as those of 'worker --leaf', on `ADDR`")
	flags.StringVar(&f.metrics, "metrics", "", "serve Prometheus's /metrics on `ADDR`, with no authentication")
	flags.StringVar(&config.Monitor, "monitor", "", "serve NATS's own /healthz, /varz and /jsz on `ADDR`, with no authentication")
	flags.StringVar(&config.ConfigFile, "config", "", "a nats-server configuration `FILE`, as for users with their own permissions")
	flags.BoolVar(&config.ReloadOnChange, "reload-on-change", false, "reload by itself when that file, one that it includes or a certificate changes")
	flags.DurationVar(&config.LameDuck, "lame-duck", 0, "when stopped, move leaders and clients to the other servers within this `DURATION`")
	f.secrets.add(cmd)
	flags.StringSliceVar(&config.NKeys, "allow-nkey", nil, "let in the user with this public `NKEY`; may be repeated")
	flags.StringVar(&config.TLSCert, "tlscert", "", "serve TLS with the certificate in `FILE`")
	flags.StringVar(&config.TLSKey, "tlskey", "", "the `FILE` with that certificate's key")
	flags.StringVar(&config.TLSCA, "tlsca", "", "ask clients for a certificate signed by an authority in `FILE`")
	addAnonymousFlag(cmd, &config.AllowAnonymous)
	flags.StringVar(&config.Name, "name", "", "this server's `NAME`, which a cluster needs")
	flags.StringVar(&config.Cluster, "cluster", "", "the `ADDR` for the other servers of a cluster")
	flags.StringSliceVar(&config.Routes, "routes", nil, "the cluster's servers, as `HOST:PORT,...`")
	flags.StringVar(&config.ClusterName, "cluster-name", "", "the cluster's `NAME` (default cecdpop)")
	f.clusterPassword.add(cmd, "cluster-password", "CECDPOP_CLUSTER_PASSWORD", "the `PASSWORD` that the cluster's servers share")
	f.log.add(cmd)
	for name, variable := range serverVariables {
		flags.Lookup(name).Usage += " ($" + variable + ")"
	}
	return cmd
}

func addAnonymousFlag(cmd *cobra.Command, allow *bool) {
	cmd.Flags().BoolVar(allow, "allow-anonymous", false, "listen beyond loopback even without authentication")
}

func (f *serverFlags) serve(cmd *cobra.Command) error {
	config, err := f.resolve(cmd)
	if err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	reload := make(chan os.Signal, 1)
	signal.Notify(reload, syscall.SIGHUP)
	defer signal.Stop(reload)
	server, err := startServer(config)
	if err != nil {
		return err
	}
	defer server.Close()
	if f.metrics != "" {
		pages := http.NewServeMux()
		pages.Handle("GET /metrics", server.MetricsHandler())
		url, stop, err := servePages(f.metrics, pages)
		if err != nil {
			return err
		}
		defer stop()
		config.Logger.Info("serving metrics", "url", url)
	}
	config.Logger.Info("server ready", "url", server.URL())
	for {
		select {
		case <-ctx.Done():
			if config.LameDuck > 0 {
				server.Drain()
			}
			return nil
		case <-server.Failed():
			return server.Err()
		case <-reload:
			if err := server.Reload(); err != nil {
				config.Logger.Error("configuration not reloaded", "error", err)
			}
		}
	}
}

// resolve fills in the defaults. A configuration file has its own, and its own credentials unless a flag gives some.
func (f *serverFlags) resolve(cmd *cobra.Command) (config bus.ServerConfig, err error) {
	for name, variable := range serverVariables {
		if value := os.Getenv(variable); value != "" && !cmd.Flags().Changed(name) {
			if err := cmd.Flags().Set(name, value); err != nil {
				return config, usageErrorf("$%s: %v", variable, err)
			}
		}
	}
	config = f.config
	if config.LameDuck < 0 || config.LameDuck > 0 && config.LameDuck < time.Second {
		return config, usageErrorf("--lame-duck must be at least 1s, or 0 to stop at once")
	}
	config.Logger, err = f.log.logger(cmd)
	if err != nil {
		return config, err
	}
	config.ClusterPassword = f.clusterPassword.value()
	if config.ConfigFile == "" || f.secrets.token.given+f.secrets.user.given != "" {
		if f.secrets.user.value() != "" && f.secrets.password.value()+f.secrets.token.given == "" {
			return config, usageErrorf("--user needs --password")
		}
		config.Token, config.User, config.Password = f.secrets.values()
	}
	if config.ConfigFile == "" && config.Listen == "" {
		config.Listen = defaultListen
	}
	if cache, err := os.UserCacheDir(); err == nil {
		config.DefaultStore = filepath.Join(cache, "cecdpop", "store")
	} else if config.ConfigFile+config.Store == "" {
		return config, usageErrorf("name a directory for the runs with --store")
	}
	return config, nil
}

func startServer(config bus.ServerConfig) (*bus.Server, error) {
	server, err := bus.StartServer(config)
	if errors.Is(err, bus.ErrUnprotected) {
		err = fmt.Errorf("%w\nGive it credentials (--token, or --user and --password; --cluster-password for a cluster), or pass --allow-anonymous", err)
	}
	return server, err
}
