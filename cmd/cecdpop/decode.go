package main

import (
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/cecdpop/cecdpop/bus"
	"github.com/cecdpop/cecdpop/codec"
	"github.com/cecdpop/cecdpop/internal/display"
)

const (
	// maxPayload is the most that a NATS server can be told to take.
	maxPayload = 64 << 20
	shownText  = 500
)

func newDecodeCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "decode",
		Short: "Print one message from standard input as a readable line",
		Long: `Decode reads the payload of one NATS message of a run, and describes it in one line.
Values and readings, which are text, pass through. What it cannot read, it says so of, and still exits with 0.`,
		Example: "  nats sub 'dcop.>' --translate 'cecdpop decode'",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			payload, err := io.ReadAll(io.LimitReader(cmd.InOrStdin(), maxPayload))
			if err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), describePayload(payload))
			return err
		},
	}
}

// describePayload describes any payload under dcop.> by itself, in one line that is safe for a terminal.
func describePayload(payload []byte) string {
	envelope, err := bus.ParseEnvelope(payload)
	if err == nil {
		return describeEnvelope(envelope)
	}
	if presence, err := codec.UnmarshalPresence(payload); err == nil {
		return printable(codec.PhasePresence + " " + presence.String())
	}
	if utf8.Valid(payload) { // a msgpack map never is
		return printable(fmt.Sprintf("%.*s", shownText, payload))
	}
	return fmt.Sprintf("unreadable, %s: %v", display.Bytes(int64(len(payload))), err)
}

func describeEnvelope(envelope bus.Envelope) string {
	head := fmt.Sprintf("%s #%d", envelope.Phase, envelope.Seq)
	switch {
	case envelope.Phase == bus.PhaseAck && envelope.Gap:
		return head + " with a gap after it"
	case envelope.Phase == bus.PhaseAck:
		return head
	case envelope.Size > 0:
		return fmt.Sprintf("%s chunk: bytes %d to %d of %d", head, envelope.Offset, envelope.Offset+uint64(len(envelope.Chunk)), envelope.Size)
	default:
		return printable(head + " " + codec.Describe(envelope.Phase, envelope.Body))
	}
}
