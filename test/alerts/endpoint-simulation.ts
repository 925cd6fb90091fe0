import { baselineOf, isSilent, RUN_TEST } from '../../collector/features/alerts/conditions/unanswered-run.ts'

/** An endpoint whose threads come at random moments, and whose people answer independently. */
export interface Traffic {
  answered: number
  /** The mean time between threads. */
  everyMs: number
  /** Reply times are log-normal: one in twenty takes over twelve times this median. */
  replyMs: number
}

export interface Simulated {
  /** How many times the test went from passing to firing while the endpoint worked. */
  falseAlarms: number
  /** How long after the outage began it fired, and how many threads had been sent into it. */
  detected?: { afterMs: number; threads: number }
}

const STALL_MS = 5 * 60_000
const CHECK_MS = 15_000

/** Mulberry32. */
export function seededRandom(seed: number): () => number {
  return () => {
    let bits = (seed = (seed + 0x6d2b79f5) | 0)
    bits = Math.imul(bits ^ (bits >>> 15), bits | 1)
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61)
    return (((bits ^ (bits >>> 14)) >>> 0) + 0.5) / 2 ** 32
  }
}

/** Applies the test every 15 s, to `healthy` threads and then to `swallowed` more that get no reply. */
export function simulate(traffic: Traffic, healthy: number, swallowed: number, random: () => number): Simulated {
  const normal = (): number => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random())
  let clockMs = 0
  const threads = Array.from({ length: healthy + swallowed }, (_, index) => {
    const sentMs = (clockMs -= traffic.everyMs * Math.log(random()))
    const isAnswered = index < healthy && random() < traffic.answered
    return { sentMs, repliedMs: isAnswered ? sentMs + traffic.replyMs * Math.exp(1.5 * normal()) : Infinity }
  })

  const threadAt = (place: number): (typeof threads)[number] =>
    threads[place] ?? { sentMs: Infinity, repliedMs: Infinity }

  /** The place of the last thread before `end` that has its reply by now, or -1. */
  function lastReplied(end: number, nowMs: number): number {
    let place = end - 1
    while (place >= 0 && threadAt(place).repliedMs > nowMs) place--
    return place
  }

  function fires(sent: number, nowMs: number): boolean {
    let place = lastReplied(sent, nowMs)
    if (sent - place <= RUN_TEST.minRun || threadAt(place + RUN_TEST.minRun).sentMs + STALL_MS > nowMs) return false
    const run = threads
      .slice(place + 1, sent)
      .map(({ sentMs }) => ({ lastHeardMs: sentMs, quietAtMs: sentMs + STALL_MS }))
    const replies = []
    while (place >= 0 && replies.length < RUN_TEST.maxReplies) {
      const [{ sentMs, repliedMs }, before] = [threadAt(place), lastReplied(place, nowMs)]
      replies.push({ afterMs: repliedMs - sentMs, misses: place - before - 1 })
      place = before
    }
    return isSilent(baselineOf(replies), run, nowMs)
  }

  let [sent, falseAlarms, wasFiring] = [0, 0, false]
  for (let nowMs = 0; nowMs < clockMs; nowMs += CHECK_MS) {
    while (threadAt(sent).sentMs <= nowMs) sent++
    const isFiring = fires(sent, nowMs)
    if (isFiring && sent > healthy)
      return { falseAlarms, detected: { afterMs: nowMs - threadAt(healthy).sentMs, threads: sent - healthy } }
    if (isFiring && !wasFiring) falseAlarms++
    wasFiring = isFiring
  }
  return { falseAlarms }
}
