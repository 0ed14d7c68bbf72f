//go:build !linux

package hugepage

func advise([]byte) {}

func worthPreparing() bool { return false }
