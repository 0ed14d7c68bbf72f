package rendezvous

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"encoding/binary"
)

// maxReceipt keeps a presence message far below the payload limit of NATS.
const maxReceipt = 64 << 10

// deposit is a neighbour's sealed result. A process that dies between reporting done and hearing that the
// attempt settled finds the others gone when it restarts. Its parent still lingers, and hands the result back.
type deposit struct {
	instance, attempt uint64
	receipt           []byte
}

func (p *peer) lostItsResult(settled uint64) bool {
	return p.deposit.attempt == settled && p.settled != settled && p.last.Instance != p.deposit.instance
}

// seal hides a result from the neighbours that keep it, and ties it to the attempt and to the part that gave it.
func seal(secret []byte, outcome Outcome) []byte {
	if secret == nil || len(outcome.Result) > maxReceipt {
		return nil
	}
	box, nonce := boxOf(secret, outcome.Attempt)
	return box.Seal(nil, nonce, outcome.Result, nil)
}

func unseal(secret []byte, attempt uint64, receipt []byte) (Outcome, bool) {
	if secret == nil || len(receipt) == 0 {
		return Outcome{}, false
	}
	box, nonce := boxOf(secret, attempt)
	result, err := box.Open(nil, nonce, receipt, nil)
	return Outcome{Attempt: attempt, Result: result}, err == nil
}

// boxOf uses the attempt as the nonce: a process finishes each attempt once.
func boxOf(secret []byte, attempt uint64) (box cipher.AEAD, nonce []byte) {
	key := sha256.Sum256(secret)
	block, _ := aes.NewCipher(key[:]) // fails only for a key of the wrong length
	box, _ = cipher.NewGCM(block)     // fails only for a block size other than AES's
	nonce = make([]byte, box.NonceSize())
	binary.BigEndian.PutUint64(nonce, attempt)
	return box, nonce
}
