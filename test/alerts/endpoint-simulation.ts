import { bisector } from 'd3-array'
import { HOUR_MS } from '../../collector/base/clock.ts'
import { findUnusual, followEpisode, type Finding } from '../../collector/threads/problems/episodes.ts'
import type { StoredTrial } from '../../collector/threads/problems/series-reader.ts'
import { DAY_MS } from '../../protocol/time.ts'

/** An endpoint whose threads come at random moments, and whose people answer independently. */
export interface Traffic {
  answered: number
  /** The mean time between threads. */
  everyMs: number
  /** Reply times are log-normal: one in twenty takes over twelve times this median. */
  replyMs: number
  /** For eight hours a day there is a fifth of the traffic, and half of the people answer only in the morning. */
  hasNights?: boolean
}

export interface Outage {
  threads: number
  answered: number
}

export interface Simulated {
  /** How many times the test went from passing to firing while the endpoint worked. */
  falseAlarms: number
  /** The same on the first night, which has no night before it to be compared with. */
  onFirstNight: number
  /** How long after the outage began it fired, and how many threads in it had gone quiet. */
  detected?: { afterMs: number; threads: number }
}

const STALL_MS = 5 * 60_000

/** Mulberry32. */
export function seededRandom(seed: number): () => number {
  return () => {
    let bits = (seed = (seed + 0x6d2b79f5) | 0)
    bits = Math.imul(bits ^ (bits >>> 15), bits | 1)
    bits ^= bits + Math.imul(bits ^ (bits >>> 7), bits | 61)
    return (((bits ^ (bits >>> 14)) >>> 0) + 0.5) / 2 ** 32
  }
}

const isNight = (ms: number): boolean => ms % DAY_MS > 16 * HOUR_MS

function threadsOf(traffic: Traffic, healthy: number, outage: Outage, random: () => number) {
  const normal = (): number => Math.sqrt(-2 * Math.log(random())) * Math.cos(2 * Math.PI * random())
  let clockMs = 0
  return Array.from({ length: healthy + outage.threads }, (_, index) => {
    const sleeps = traffic.hasNights && isNight(clockMs)
    const sentMs = (clockMs -= traffic.everyMs * (sleeps ? 5 : 1) * Math.log(random()))
    const isAnswered = random() < (index < healthy ? traffic.answered : outage.answered)
    const seenMs = sleeps && random() < 0.5 ? Math.ceil(sentMs / DAY_MS) * DAY_MS : sentMs
    return { sentMs, repliedMs: isAnswered ? seenMs + traffic.replyMs * Math.exp(1.5 * normal()) : Infinity }
  })
}

/**
 * Applies the test to `healthy` threads and then to an outage. It looks after each thread of the outage, and before that
 * after every hundredth, which finds as much since the test goes through every stretch of the threads.
 */
export async function simulate(
  traffic: Traffic,
  healthy: number,
  outage: Outage,
  random: () => number,
): Promise<Simulated> {
  const threads = threadsOf(traffic, healthy, outage, random)
  const placeOf = (ms: number): number => bisector((thread: { sentMs: number }) => thread.sentMs).left(threads, ms)
  const episodes: Finding[] = []
  const result: Simulated = { falseAlarms: 0, onFirstNight: 0 }

  function trialsIn(from: number, to: number, nowMs: number, leftOut: Finding[]): StoredTrial[] {
    return threads
      .slice(Math.max(0, from), to)
      .filter(({ sentMs }) => !leftOut.some((one) => one.to && sentMs >= one.from[0] && sentMs < one.to[0]))
      .map(({ sentMs, repliedMs }) => ({
        mark: [sentMs, 0],
        ms: repliedMs <= nowMs ? repliedMs - sentMs : -1,
        lastHeardMs: repliedMs <= nowMs ? repliedMs : sentMs,
        waitedMs: nowMs - sentMs,
        isMature: sentMs + STALL_MS <= nowMs,
      }))
  }

  for (let place = 0; place < threads.length; place += place < healthy ? Math.min(100, healthy - place) : 1) {
    const nowMs = (threads[place]?.sentMs ?? 0) + STALL_MS
    const trials = trialsIn(place - 1000, placeOf(nowMs), nowMs, episodes)
    const last = episodes.at(-1)
    if (last && !last.to) {
      Object.assign(last, followEpisode(last, trials, STALL_MS))
      continue
    }
    const outages = episodes.filter(({ rate }) => rate === 0)
    const found = await findUnusual('endpoint\n\nx', trials, async (from, to) =>
      trialsIn(placeOf(from), placeOf(to), nowMs, outages),
    )
    if (!found) continue
    episodes.push(found)
    if (found.usualRate === null) continue
    if (place >= healthy)
      return { ...result, detected: { afterMs: nowMs - (threads[healthy]?.sentMs ?? 0), threads: place - healthy + 1 } }
    if (traffic.hasNights && found.from[0] < DAY_MS) result.onFirstNight++
    else result.falseAlarms++
  }
  return result
}
