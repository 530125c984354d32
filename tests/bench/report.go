package main

import (
	"fmt"
	"os"
	"slices"
	"text/tabwriter"
)

func report(trials []*trial, servers []*server) error {
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "workload\tsubject\tmedian req/s\tslowest\tfastest\tp99 ms")
	rates := map[[2]string]float64{}
	for _, t := range trials {
		rates[[2]string{t.workload, t.subject()}] = median(t.rates)
		p99 := "-"
		if t.server != nil {
			p99 = fmt.Sprintf("%.1f", median(t.p99s))
		}
		fmt.Fprintf(table, "%s\t%s\t%.0f\t%.0f\t%.0f\t%s\n", t.workload, t.subject(), median(t.rates), slices.Min(t.rates), slices.Max(t.rates), p99)
	}
	fmt.Fprintln(table, "\nsubject\tpeak MB")
	for _, s := range servers {
		peak, err := s.peakMB()
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "%s\t%.0f\n", s.name, peak)
	}
	fmt.Fprintln(table)

	rate := func(workload, subject string) float64 { return rates[[2]string{workload, subject}] }
	ratio := func(workload, against string, of, to float64) {
		if of > 0 && to > 0 {
			fmt.Fprintf(table, "ratio %s %s %.2f\n", workload, against, of/to)
		}
	}
	for _, workload := range []string{"lookup", "page"} {
		ours := rate(workload, "fieldward")
		ratio(workload, "peer", ours, max(rate(workload, "postgraphile4"), rate(workload, "postgraphile5"), rate(workload, "zenstack")))
		for _, subject := range []string{"stock", "sql", "untuned"} {
			ratio(workload, subject, ours, rate(workload, subject))
		}
	}
	ratio("permissions", "page", rate("permissions", "fieldward"), rate("page", "fieldward"))
	for _, workload := range []string{"lookup", "page", "deep"} {
		ratio(workload, "million", rate(workload, "million"), rate(workload, "fieldward"))
	}
	return table.Flush()
}
