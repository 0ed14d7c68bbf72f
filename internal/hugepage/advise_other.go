//go:build !linux

package hugepage

func advise([]byte) {}

func needsAdvice() bool { return false }
