// Package fleet has no code of its own. The packages below it run submitted problems on workers:
//
//   - client stores a run and waits for it, and worker hosts its agents. Neither imports the other.
//   - runstore is all that the two share: the records and blobs in JetStream, and a run's events.
//   - shard cuts a problem into the pieces that are stored, and schedule decides which workers get them.
//   - roster knows which workers are alive, and metrics counts what one does.
package fleet
