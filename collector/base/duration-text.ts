const UNITS = Object.entries({ y: 365.25 * 86_400_000, d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000 })

/** As the config file would spell it. */
export function durationText(ms: number): string {
  const [unit, size] = UNITS.find(([, unitMs]) => ms > 0 && ms % unitMs === 0) ?? ['ms', 1]
  return `${ms / size}${unit}`
}

/** A measured time, rounded to the largest unit that it holds twice. */
export function roughDurationText(ms: number): string {
  const [unit, size] = UNITS.find(([, unitMs]) => ms >= 2 * unitMs) ?? ['ms', 1]
  return `${Math.round(ms / size)}${unit}`
}
