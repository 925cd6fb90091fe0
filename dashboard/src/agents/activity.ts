import type { Agent } from '../../../collector/threads/totals/schemas.ts'
import { formatRate } from '../format/quantity.ts'

export function hopsOf({ sent, forwarded, received }: Agent): number {
  return sent + forwarded + received
}

export function rateOf(agent: Agent, { from, to }: { from: string; to: string }, busiest = agent): string {
  return formatRate(hopsOf(agent), Date.parse(to) - Date.parse(from), hopsOf(busiest))
}
