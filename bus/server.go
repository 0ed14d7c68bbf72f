package bus

import (
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"sync/atomic"
	"time"
	"unicode"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"
)

// startLimit is how long the listeners may take to open.
const startLimit = 30 * time.Second

// Server is an embedded NATS server.
type Server struct {
	nats    *server.Server
	config  ServerConfig
	options atomic.Pointer[server.Options]
	log     *serverLog

	// stops end what runs beside the server.
	stops []func()
}

// StartServer starts a server and returns once it takes connections.
func StartServer(config ServerConfig) (*Server, error) {
	var files fingerprint
	if config.ReloadOnChange { // before they are read, so that no change is missed
		files = config.fingerprint()
	}
	options, err := config.options()
	if err != nil {
		return nil, err
	}
	// A reload may add credentials, but cannot change the origins.
	config.guardOrigins = options.Websocket.SameOrigin || len(options.Websocket.AllowedOrigins) > 0
	embedded, err := server.NewServer(options)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrServerStart, err)
	}
	s := &Server{nats: embedded, config: config, log: &serverLog{logger: config.Logger, failed: make(chan struct{})}}
	s.options.Store(options)
	embedded.SetLogger(s.log, false, false)
	embedded.Start() // on this goroutine, since waiting for another would sleep 25 ms
	if err := s.awaitListeners(); err != nil {
		s.Close()
		return nil, fmt.Errorf("%w: %w", ErrServerStart, err)
	}
	s.extendHealth()
	if options.MQTT.Port != 0 {
		if stop, err := s.retainValues(); err != nil {
			s.log.Warnf("values will not be retained for MQTT: %v", err)
		} else {
			s.stops = append(s.stops, stop)
		}
	}
	if config.ReloadOnChange {
		s.stops = append(s.stops, watchFiles(files, config.fingerprint, s.Reload, s.log))
	}
	return s, nil
}

func (s *Server) awaitListeners() error {
	for deadline := time.Now().Add(startLimit); time.Now().Before(deadline); {
		if err := s.Err(); err != nil {
			return err
		}
		if s.nats.ReadyForConnections(time.Millisecond) {
			return s.Err()
		}
	}
	return errors.New("its listeners did not open")
}

// Connect returns a connection that stays within the process. It has the configured token or password.
func (s *Server) Connect(options ...nats.Option) (*nats.Conn, error) {
	o := s.options.Load()
	return connectInProcess(s.nats, append([]nats.Option{nats.Token(o.Authorization), nats.UserInfo(o.Username, o.Password)}, options...)...)
}

func connectInProcess(embedded nats.InProcessConnProvider, options ...nats.Option) (*nats.Conn, error) {
	return nats.Connect("", append([]nats.Option{
		nats.InProcessServer(embedded),
		nats.Timeout(startLimit),     // on a busy machine, the greeting can take longer than the library's two seconds
		nats.SkipSubjectValidation(), // tokens are escaped, and the check would cost as much as the envelope
		nats.FlusherTimeout(0),       // a timer for each write would add an eighth to each hop
		nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}),
	}, options...)...)
}

// URL returns the address for clients, with the port that was really bound, or "" if no port is open.
func (s *Server) URL() string {
	if s.options.Load().DontListen {
		return ""
	}
	return s.nats.ClientURL()
}

// Reload reads the configuration file and the certificates again. On an error, the server goes on as it was.
func (s *Server) Reload() error {
	options, err := s.config.options()
	if err != nil {
		return err
	}
	if err := s.nats.ReloadOptions(options); err != nil {
		return err
	}
	s.options.Store(options)
	return nil
}

// Failed is closed if the server meets an error that it cannot go on from.
func (s *Server) Failed() <-chan struct{} { return s.log.failed }

// Err returns that error, or nil.
func (s *Server) Err() error {
	select {
	case <-s.log.failed:
		return s.log.fatal
	default:
		return nil
	}
}

// Drain stops the server as a lame duck: it takes no new client, passes JetStream's leadership to other servers, and
// sends its clients away one by one, within [ServerConfig.LameDuck]. It returns once the server has stopped.
func (s *Server) Drain() {
	s.stopHelpers()
	s.nats.LameDuckShutdown()
	s.Close()
}

// Close stops the server at once, and waits for it.
func (s *Server) Close() {
	s.stopHelpers()
	s.nats.Shutdown()
	s.nats.WaitForShutdown()
}

func (s *Server) stopHelpers() {
	for _, stop := range s.stops {
		stop()
	}
}

// serverLog passes the server's log on, and keeps its first fatal error, which it reports in no other way.
type serverLog struct {
	logger  *slog.Logger
	failing sync.Once
	failed  chan struct{}
	fatal   error
}

func (l *serverLog) Noticef(format string, values ...any) {
	l.print((*slog.Logger).Info, format, values)
}
func (l *serverLog) Warnf(format string, values ...any) { l.print((*slog.Logger).Warn, format, values) }
func (l *serverLog) Errorf(format string, values ...any) {
	l.print((*slog.Logger).Error, format, values)
}

// Debugf and Tracef print nothing, since protocol lines can hold secrets.
func (l *serverLog) Debugf(string, ...any) {}
func (l *serverLog) Tracef(string, ...any) {}

func (l *serverLog) Fatalf(format string, values ...any) {
	l.failing.Do(func() {
		l.fatal = fmt.Errorf(format, values...)
		close(l.failed)
	})
}

func (l *serverLog) print(level func(*slog.Logger, string, ...any), format string, values []any) {
	if l.logger == nil {
		return
	}
	if line := fmt.Sprintf(format, values...); strings.ContainsFunc(line, unicode.IsLetter) { // not a banner or a rule
		level(l.logger, strings.TrimSpace(line))
	}
}
