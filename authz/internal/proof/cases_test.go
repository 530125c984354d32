//go:build !race

package proof

// cases is how many each property runs, unless -rapid.checks says otherwise.
const cases = "40"
