/** Released promises that were changed on purpose, each with the line that stands in its place. */
const AMENDMENTS = new Map([
  // Left unset, the option lets `decorate` report the threads that peers start. An explicit `false` means what it did.
  ['the option reportAll defaults to false', '@didtrace/agent TracerOptions.reportAll may be false'],
  ['the option report_all defaults to false', 'the option report_all defaults to null'],
])

export function brokenPromises(released: string[], today: string[]): string[] {
  const kept = new Set(today)
  return released.filter((promise) => !kept.has(AMENDMENTS.get(promise) ?? promise))
}
