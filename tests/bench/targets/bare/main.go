// Command bare measures what NATS alone takes for a run's traffic, with nothing but nats.go and the embedded server.
//
//	bare record PROBLEM TRAFFIC    solves, and notes the subject and size of each message between agents
//	bare messages TRAFFIC          sends just those, and prints the seconds
//	bare tables TRAFFIC            sends as many bytes in large messages on one subject
//
// No message waits for another, as those of a run must. It is a program of its own so that its memory is no other's.
package main

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"
	"log"
	"os"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/cecdpop/cecdpop/agentd"
	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec/problemfile"
	"github.com/cecdpop/cecdpop/internal/hugepage"
)

// A large message fits the read buffer of the server, which then need not copy it. The server drops a receiver that falls too far behind.
const (
	largeMessage = 62 << 10
	window       = 4096
	windowBytes  = 4 << 20
)

// lastSubject ends a recording, and is that of all tables.
const lastSubject = "dcop.bare.agent.last"

type message struct {
	Subject string
	Size    int
}

func main() {
	log.SetFlags(0)
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(args []string) error {
	server, err := bus.StartServer(bus.ServerConfig{})
	if err != nil {
		return err
	}
	defer server.Close()
	conn, err := server.Connect()
	if err != nil {
		return err
	}
	if len(args) == 3 && args[0] == "record" {
		traffic, err := record(conn, args[1])
		return errors.Join(err, save(args[2], traffic))
	}
	if len(args) != 2 || args[0] != "messages" && args[0] != "tables" {
		return errors.New("usage: bare record PROBLEM TRAFFIC | bare messages TRAFFIC | bare tables TRAFFIC")
	}
	traffic, err := load(args[1])
	if err != nil {
		return err
	}
	if args[0] == "tables" {
		traffic = asTables(traffic)
	}
	hugepage.PrepareHeap(256 << 20) // the command does as much for itself
	debug.SetGCPercent(400)
	took, err := replay(conn, traffic)
	fmt.Println(took.Seconds())
	return err
}

// record leaves out acknowledgements, which are the solver's own doing.
func record(conn *nats.Conn, path string) (traffic []message, err error) {
	problem, err := problemfile.Load([]string{path}, problemfile.Options{})
	if err != nil {
		return nil, err
	}
	observer, err := conn.SubscribeSync("dcop.*.agent.>")
	if err != nil {
		return nil, err
	}
	if err := observer.SetPendingLimits(-1, -1); err != nil {
		return nil, err
	}
	ctx, arrived := context.Background(), make(chan error)
	go func() {
		for {
			msg, err := observer.NextMsgWithContext(ctx)
			if err != nil || msg.Subject == lastSubject {
				arrived <- err
				return
			}
			if !strings.HasSuffix(msg.Subject, "."+bus.PhaseAck) {
				traffic = append(traffic, message{msg.Subject, len(msg.Data)})
			}
		}
	}()
	result, err := agentd.Solve(ctx, problem, agentd.Options{Conn: conn})
	if err := errors.Join(err, conn.Publish(lastSubject, nil), <-arrived); err != nil {
		return nil, err
	}
	if int64(len(traffic)) < result.Stats.Messages {
		return nil, fmt.Errorf("only %d of %d messages were seen", len(traffic), result.Stats.Messages)
	}
	return traffic, nil
}

func asTables(traffic []message) []message {
	bytes := 0
	for _, m := range traffic {
		bytes += m.Size
	}
	return append(slices.Repeat([]message{{lastSubject, largeMessage}}, bytes/largeMessage), message{lastSubject, bytes % largeMessage})
}

// replay returns the time until the last message has come back.
func replay(conn *nats.Conn, traffic []message) (time.Duration, error) {
	incoming, payload := make(chan *nats.Msg, window), make([]byte, conn.MaxPayload())
	if _, err := conn.ChanSubscribe("dcop.>", incoming); err != nil {
		return 0, err
	}
	began, received, underWay := time.Now(), 0, 0
	for sent, m := range traffic {
		for ; sent-received >= window || underWay >= windowBytes; received++ {
			underWay -= len((<-incoming).Data)
		}
		if err := conn.Publish(m.Subject, payload[:m.Size]); err != nil {
			return 0, err
		}
		underWay += m.Size
	}
	for range len(traffic) - received {
		underWay -= len((<-incoming).Data)
	}
	if underWay != 0 {
		return 0, fmt.Errorf("%d bytes were lost", underWay)
	}
	return time.Since(began), nil
}

func save(path string, traffic []message) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(gob.NewEncoder(file).Encode(traffic), file.Close())
}

func load(path string) (traffic []message, err error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	err = gob.NewDecoder(file).Decode(&traffic)
	return traffic, errors.Join(err, file.Close())
}
