package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/nats-io/nats.go"
	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/cmd/cecdpop/internal/bridge"
	"github.com/cecdpop/cecdpop/codec/bridgefile"
	"github.com/cecdpop/cecdpop/codec/problemfile"
)

const brokerPasswordVariable = "MQTT_PASSWORD"

type bridgeFlags struct {
	connection connectionFlags
	log        logFlags
	run        string
	problem    []string
	check      bool

	url, user, passwordFile, clientID, ca, cert, key envFlag
}

func newBridgeCommand() *cobra.Command {
	f := bridgeFlags{connection: connectionFlags{wait: waitForever}}
	cmd := &cobra.Command{
		Use:   "bridge MAPPING --run NAME",
		Short: "Join a following run to an MQTT broker that you already have",
		Long: `Bridge passes readings from an MQTT broker's topics to a run, and the run's values to the devices' topics,
as a mapping file says:

  bridge_version: 1
  sensors:
    daylight: {topic: zigbee2mqtt/window, field: illuminance, scale: 0.001}
  variables:
    ceiling: {topic: zigbee2mqtt/ceiling/set, payload: '{"brightness": {{value}}}'}
    pump: {topic: cmnd/pump/POWER, values: {true: ON, false: OFF}}

It takes retained readings, waits for both servers and for the run, and sends the current values again after an outage.
The broker's password comes from $` + brokerPasswordVariable + ` or --mqtt-password-file. The flags without "mqtt" are for NATS.`,
		Example: `  cecdpop bridge home-mqtt.yaml --run home --mqtt localhost
  cecdpop bridge home-mqtt.yaml --run home --mqtt mqtts://broker.example --mqtt-user cecdpop --mqtt-password-file secret
  cecdpop bridge home-mqtt.yaml --check --problem home.yaml`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return usageErrorf("name one mapping file")
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return f.bridge(cmd, args[0]) },
	}
	flags := cmd.Flags()
	flags.StringVar(&f.run, "run", "", "the `NAME` of the run")
	flags.StringArrayVar(&f.problem, "problem", nil, "first check the mapping's names and values against the problem in `FILE`; may be repeated")
	flags.BoolVar(&f.check, "check", false, "only print the mapping as it is understood, and connect to nothing")
	f.url.add(cmd, "mqtt", "MQTT_URL", "the broker's `URL`, with mqtt://, mqtts://, ws:// or wss://; by default port 1883 on loopback")
	f.user.add(cmd, "mqtt-user", "MQTT_USER", "log in to the broker as this `USER`")
	f.passwordFile.add(cmd, "mqtt-password-file", "MQTT_PASSWORD_FILE", "the `FILE` with that user's password")
	f.clientID.add(cmd, "mqtt-client-id", "MQTT_CLIENT_ID", "the `ID` to give the broker, in place of a random one")
	f.ca.add(cmd, "mqtt-ca", "MQTT_CA", "trust the broker by the certificate authorities in `FILE`, in place of the system's")
	f.cert.add(cmd, "mqtt-cert", "MQTT_CERT", "the TLS certificate `FILE` to show the broker")
	f.key.add(cmd, "mqtt-key", "MQTT_KEY", "the `FILE` with that certificate's key")
	f.connection.add(cmd)
	f.log.add(cmd)
	return cmd
}

func (f *bridgeFlags) bridge(cmd *cobra.Command, path string) error {
	if f.run == "" && !f.check {
		return usageErrorf("say which run to join with --run NAME")
	}
	mapping, err := f.load(cmd, path)
	if err != nil {
		return err
	}
	if f.check {
		return printMapping(cmd, mapping)
	}
	log, err := f.log.logger(cmd)
	if err != nil {
		return err
	}
	broker, err := f.broker()
	if err != nil {
		return err
	}
	ctx, stop := interruptible(cmd.Context())
	defer stop()
	joined := bridge.New(f.run, mapping, broker, log)
	use := func(conn *nats.Conn) error { return joined.Run(ctx, conn) }
	quiet := nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}) // the bridge tells of refusals itself
	err = f.connection.stayConnected(ctx, func(warning string) { log.Warn(warning) }, use, append(logConnection(log), quiet)...)
	if ctx.Err() != nil && errors.Is(err, context.Cause(ctx)) {
		return nil
	}
	return err
}

func (f *bridgeFlags) load(cmd *cobra.Command, path string) (*bridgefile.Mapping, error) {
	mapping, err := bridgefile.Load(path, bridgefile.Options{Stdin: cmd.InOrStdin(), Warn: warner(cmd)})
	if err != nil || len(f.problem) == 0 {
		return mapping, err
	}
	problem, err := problemfile.Load(f.problem, problemfile.Options{Stdin: cmd.InOrStdin(), Warn: warner(cmd)})
	if err != nil {
		return nil, err
	}
	return mapping, mapping.Check(problem)
}

func (f *bridgeFlags) broker() (bridge.Broker, error) {
	broker, err := bridge.ParseBroker(cmp.Or(f.url.value(), "127.0.0.1"))
	if err != nil {
		return broker, usageErrorf("--mqtt: %w", err)
	}
	broker.User, broker.Password = cmp.Or(f.user.value(), broker.User), cmp.Or(broker.Password, os.Getenv(brokerPasswordVariable))
	broker.PasswordFile, broker.ClientID = f.passwordFile.value(), cmp.Or(f.clientID.value(), broker.ClientID)
	broker.CA, broker.Cert, broker.Key = f.ca.value(), f.cert.value(), f.key.value()
	switch {
	case (broker.Cert == "") != (broker.Key == ""):
		return broker, usageErrorf("--mqtt-cert and --mqtt-key go together")
	case broker.CA+broker.Cert != "" && !broker.UsesTLS():
		return broker, usageErrorf("--mqtt-ca and --mqtt-cert need a URL with TLS, such as --mqtt mqtts://HOST")
	case broker.User == "" && broker.Password+broker.PasswordFile != "":
		return broker, usageErrorf("the broker's password needs --mqtt-user")
	default:
		return broker, broker.Check()
	}
}

func printMapping(cmd *cobra.Command, mapping *bridgefile.Mapping) error {
	table := tabwriter.NewWriter(cmd.OutOrStdout(), 0, 0, 2, ' ', 0)
	row := func(kind, name, topic, content string) {
		_, _ = fmt.Fprintf(table, "%s\t%s\t%s\t%s\n", kind, printable(name), printable(topic), printable(content)) // Flush has the error
	}
	for _, sensor := range mapping.Sensors {
		row("sensor", sensor.Name, sensor.Topic, cmp.Or(strings.Join(sensor.Field(), "."), "(the payload)"))
	}
	for _, variable := range mapping.Variables {
		topic, payload := variable.Templates()
		row("variable", variable.Name, topic, payload)
	}
	if mapping.StatusTopic != "" {
		row("status", "", mapping.StatusTopic, "(JSON)")
	}
	return table.Flush()
}
