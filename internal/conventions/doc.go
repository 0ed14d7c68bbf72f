// Package conventions has no code. Its tests hold the module's source to the rules that no linter knows.
package conventions
