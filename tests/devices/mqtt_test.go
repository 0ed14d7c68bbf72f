package devices

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/cecdpop/cecdpop/tests/internal/harness"
)

// thinDevice is a real MQTT client.
type thinDevice struct {
	t      testing.TB
	client mqtt.Client
}

func (n *network) thinDevice(user, password string) thinDevice {
	options := mqtt.NewClientOptions().AddBroker("tcp://" + n.mqtt).SetUsername(user).SetPassword(password)
	device := thinDevice{n.t, mqtt.NewClient(options)}
	device.await(device.client.Connect())
	n.t.Cleanup(func() { device.client.Disconnect(0) })
	return device
}

func (d thinDevice) await(token mqtt.Token) {
	d.t.Helper()
	if !token.WaitTimeout(harness.Patience) {
		d.t.Fatal("the MQTT server does not answer")
	}
	must(d.t, token.Error())
}

func (d thinDevice) publish(topic, payload string) {
	d.await(d.client.Publish(topic, 0, false, payload))
}

func (d thinDevice) subscribe(topic string) <-chan mqtt.Message {
	messages := make(chan mqtt.Message, 1<<10)
	d.await(d.client.Subscribe(topic, 1, func(_ mqtt.Client, message mqtt.Message) { messages <- message }))
	return messages
}

// retained subscribes until the server has a retained message, which it stores a moment after the live one went out.
func (d thinDevice) retained(topic, want string) {
	d.t.Helper()
	for deadline := time.Now().Add(harness.Patience); time.Now().Before(deadline); d.await(d.client.Unsubscribe(topic)) {
		select {
		case message := <-d.subscribe(topic):
			if message.Retained() && string(message.Payload()) == want {
				return
			}
		case <-time.After(100 * time.Millisecond):
		}
	}
	d.t.Fatalf("%s is not retained on %s", want, topic)
}

func TestAnMQTTClientPublishesAReadingAndGetsTheValue(t *testing.T) {
	inBothForms(t, func(t *testing.T, n *network, _ *harness.Process) {
		// This is the server's first MQTT client, and the values went out before it came.
		device := n.thinDevice("", "")
		device.retained("dcop/home/value/blind", `"half"`)
		values := n.thinDevice("", "").subscribe("dcop/home/value/blind")
		requireEqual(t, string(receive(t, values, "the retained value").Payload()), `"half"`)

		device.publish("dcop/home/sensor/activity", `{"value": "film"}`)
		requireEqual(t, string(receive(t, values, "the new value").Payload()), `"closed"`)
		device.publish("dcop/home/get/blind", "")
		requireEqual(t, string(receive(t, values, "the value again").Payload()), `"closed"`)
		n.thinDevice("", "").retained("dcop/home/value/blind", `"closed"`)
	})
}

func TestAwkwardNamesReachMQTT(t *testing.T) {
	n := newNetwork(t)
	file := filepath.Join(t.TempDir(), "names.yaml")
	must(t, os.WriteFile(file, []byte(`
objective: min
domains: {switch: {values: [false, true]}}
variables: {"Küche/lamp #1": {domain: switch}}
external_variables: {"door.1": {domain: switch, initial_value: false}}
constraints:
  same: {type: extensional, variables: ["Küche/lamp #1", "door.1"], default: 1, values: {0: False False | True True}}
`), 0o600))
	values := n.thinDevice("", "").subscribe("dcop/home/value/Küche%2Flamp%20%231")
	n.run("solve", file, "--follow")
	requireEqual(t, string(receive(t, values, "the first value").Payload()), "false")
	n.thinDevice("", "").publish("dcop/home/sensor/door%2E1", "ON")
	requireEqual(t, string(receive(t, values, "the second value").Payload()), "true")
}
