import { formatTime } from '../../../protocol/time.ts'
import { durationText, roughDurationText } from '../../base/duration-text.ts'

/** A time for which reports are kept longer than retention says, since what would expire them may be a mistake. */
export interface Hold {
  /** Retention was shortened, or the clock has moved on by more than the time that a collector ran. */
  cause: 'shortened' | 'clock'
  /** How much longer reports are kept. */
  extraMs: number
  /** How much longer a collector must run for the hold to end. Neither downtime nor a step of the clock counts. */
  leftMs: number
}

export function extraMsOf(holds: Hold[], cause?: Hold['cause']): number {
  return holds.reduce((sum, hold) => sum + (hold.cause === (cause ?? hold.cause) ? hold.extraMs : 0), 0)
}

export function afterRunning(holds: Hold[], ranMs: number): Hold[] {
  return holds.map((hold) => ({ ...hold, leftMs: hold.leftMs - ranMs })).filter(({ leftMs }) => leftMs > 0)
}

/**
 * Takes in a change that would expire `stepMs` more of the past at once. It is held for as long as it is large. A
 * negative step undoes earlier ones with the same cause, the latest first.
 */
export function afterStep(holds: Hold[], cause: Hold['cause'], stepMs: number): Hold[] {
  if (stepMs > 0) return [...holds, { cause, extraMs: stepMs, leftMs: stepMs }]
  const result = holds.map((hold) => ({ ...hold }))
  let undoMs = -stepMs
  for (const hold of result.filter((one) => one.cause === cause).reverse()) {
    const undoneMs = Math.min(undoMs, hold.extraMs)
    undoMs -= undoneMs
    hold.extraMs -= undoneMs
  }
  return result.filter(({ extraMs }) => extraMs > 0)
}

/** Ends each hold within `graceMs`, and sooner if it is smaller than that. */
export function withinGrace(holds: Hold[], graceMs: number): Hold[] {
  return holds.map((hold) => ({ ...hold, leftMs: Math.min(hold.leftMs, hold.extraMs, graceMs) }))
}

export interface Held {
  holds: Hold[]
  /** The stored reports that only the holds keep. */
  heldReports: number
  retentionMs: number
  /** The time by the clock when this was worked out. */
  seenAtMs: number
}

/** Says why reports are held, which will go and when, and how to keep them. */
export function describeHolds({ holds, heldReports, retentionMs, seenAtMs }: Held): string {
  const [shortenedMs, steppedMs] = [extraMsOf(holds, 'shortened'), extraMsOf(holds, 'clock')]
  const [now, before] = [durationText(retentionMs), durationText(retentionMs + shortenedMs)]
  const deletedAt = formatTime(seenAtMs + Math.min(...holds.map(({ leftMs }) => leftMs)))
  return [
    shortenedMs && `Retention was shortened from ${before} to ${now}.`,
    steppedMs && `The clock has moved on by ${roughDurationText(steppedMs)} in a jump, or while no collector ran.`,
    `Reports older than ${now} (${heldReports.toLocaleString('en')} so far) will be deleted from ${deletedAt}.`,
    steppedMs
      ? 'To keep them, correct the clock or restart with a longer --retention before then.'
      : `To keep them, restart with --retention ${before} before then.`,
  ]
    .filter(Boolean)
    .join(' ')
}
