// Package gcpace spaces out garbage collections while the heap is small.
//
// The server keeps a few megabytes alive, so at Go's default pace it would collect
// every few dozen requests. A fixed high GOGC would cure that, but would also
// multiply the memory of one large response.
package gcpace

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// smallHeap is how large the heap may always grow before a collection.
	smallHeap = 32 << 20
	// Go lets the heap reach 4 MB at 100 percent, and proportionally more above.
	mostPercent  = 100 * smallHeap / (4 << 20)
	leastPercent = 75
)

// Start sets the pace after each collection, unless GOGC has chosen one.
func Start() {
	if os.Getenv("GOGC") == "" {
		adjust(struct{}{})
	}
}

func adjust(struct{}) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(percentFor(live[0].Value.Uint64()))
	// The next collection finds this object dead. It is too large to share a block with a live one.
	runtime.AddCleanup(new([32]byte), adjust, struct{}{})
}

func percentFor(live uint64) int {
	return int(min(max(100*smallHeap/max(live, 1), 100+leastPercent)-100, mostPercent))
}
