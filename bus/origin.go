package bus

import (
	"fmt"
	"net"
	"net/url"
	"strconv"

	"github.com/nats-io/nats-server/v2/server"
)

// setOrigins keeps other sites' pages from a WebSocket listener that asks for no secret. A browser lets any page
// connect, also to loopback, and shows its client certificate for any page. Programs name no origin, or the listener's own.
func (c ServerConfig) setOrigins(o *server.Options) error {
	websocket := &o.Websocket
	for _, origin := range c.Origins {
		parsed, err := url.Parse(origin)
		if err != nil || parsed.Host == "" || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Path != "" && parsed.Path != "/" {
			return &ConfigError{Option: "Origins", Err: fmt.Errorf("%q is not an origin such as https://panel.example", origin)}
		}
	}
	mqttOpen := o.MQTT.Port != 0 && !mqttHasLogin(o) // MQTT is also served over the WebSocket
	switch {
	case websocket.Port == 0:
	case len(c.Origins) > 0:
		websocket.SameOrigin, websocket.AllowedOrigins = false, c.Origins
	case websocket.SameOrigin || len(websocket.AllowedOrigins) > 0, websocketHasLogin(o) && !mqttOpen && !c.guardOrigins:
	case isLoopback(websocket.Host) && websocket.Port > 0:
		// By name, since a site can point its own name at loopback and so pass for the same origin.
		for _, host := range []string{websocket.Host, "localhost"} {
			address := net.JoinHostPort(host, strconv.Itoa(websocket.Port))
			websocket.AllowedOrigins = append(websocket.AllowedOrigins, "http://"+address, "https://"+address)
		}
	default:
		websocket.SameOrigin = true
	}
	return nil
}

func clientsHaveLogin(o *server.Options) bool {
	return o.NoAuthUser == "" && (o.Authorization != "" || o.Username != "" || len(o.Users)+len(o.Nkeys)+len(o.TrustedOperators) > 0)
}

func mqttHasLogin(o *server.Options) bool {
	return o.MQTT.NoAuthUser == "" && (clientsHaveLogin(o) || o.MQTT.Token+o.MQTT.Username != "")
}

func websocketHasLogin(o *server.Options) bool {
	return o.Websocket.NoAuthUser == "" && (clientsHaveLogin(o) || o.Websocket.Token+o.Websocket.Username != "")
}
