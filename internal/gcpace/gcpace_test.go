package gcpace

import (
	"runtime"
	"runtime/metrics"
	"testing"
)

func TestThePaceFollowsTheLiveHeap(t *testing.T) {
	t.Setenv("GOGC", "")
	Start()
	settle := func(what string, reached func(percent uint64) bool) {
		t.Helper()
		sample := []metrics.Sample{{Name: "/gc/gogc:percent"}}
		for range 1000 {
			runtime.GC()
			if metrics.Read(sample); reached(sample[0].Value.Uint64()) {
				return
			}
		}
		t.Fatalf("with %s, the pace stayed at %d percent", what, sample[0].Value.Uint64())
	}
	settle("a small heap", func(percent uint64) bool { return percent > 400 })
	large := make([]byte, 2*smallHeap)
	settle("a large heap", func(percent uint64) bool { return percent == leastPercent })
	runtime.KeepAlive(large)
	settle("a small heap again", func(percent uint64) bool { return percent > 400 })
}
