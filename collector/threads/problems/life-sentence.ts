import { roughDurationText } from '../../base/duration-text.ts'
import { nameFor, quote } from '../../reconstruct/findings/wording.ts'
import type { Episode, Recovery } from '../table/problem-lives.ts'
import { isRateEpisode } from '../table/problem-sql.ts'
import { parseSeries } from '../table/trials.ts'
import type { Standing } from './standing.ts'
import { counted, percent, timeOfDay } from './words.ts'

// Every time in these sentences is the collector's, so no agent's clock can change them.

function briefly(ms: number): string {
  return ms < 1000 ? `${Math.round(ms)} ms` : `${Math.round(ms / 100) / 10} s`
}

export function whenOver({ fromMs, toMs }: Pick<Recovery, 'fromMs' | 'toMs'>, nowMs: number): string {
  return `at ${timeOfDay(toMs, nowMs)}, after ${roughDurationText(Math.max(1000, toMs - fromMs))}`
}

function wereHit(hit: number): string {
  return `${counted(hit, 'thread')} ${hit === 1 ? 'was' : 'were'} hit`
}

/** What follows the sentence of a cause, if it has been over or is part of a fall. */
export function describeLife(
  { recovery, episode, tally }: Standing,
  threads: number,
  nowMs: number,
): string | undefined {
  const [fresh, sinceMs] = tally.spell
  if (recovery && fresh === 0 && !episode) return `It recovered ${whenOver(recovery, nowMs)}; ${wereHit(recovery.hit)}.`
  if (recovery && fresh > 0 && fresh < threads)
    return `${fresh} of them ${fresh === 1 ? 'is' : 'are'} since ${timeOfDay(sinceMs, nowMs)}, when it came back.`
  if (!episode || episode.usualRate === null) return undefined
  const now = episode.rate ? `${percent(episode.rate)} of like threads succeed` : 'No like thread has succeeded'
  return `${now} since ${timeOfDay(episode.from[0], nowMs)}; before that, ${percent(episode.usualRate)} succeeded.`
}

/** The sentence of a problem that only a rate shows. */
export function describeEpisode({ episode }: Standing, threads: number, nowMs: number): string | undefined {
  if (!episode || !isRateEpisode(episode)) return undefined
  if (!episode.to) return whileOpen(episode, threads, timeOfDay(episode.from[0], nowMs))
  const when = whenOver({ fromMs: episode.from[0], toMs: episode.to[0] }, nowMs)
  const { kind, name, protocol } = partsOf(episode)
  if (kind === 'reports') return `${name} began to report again ${when}.`
  const hit = Math.max(episode.hit, threads)
  const left =
    hit > threads && kind !== 'handling'
      ? `, of which ${threads} still ${threads === 1 ? 'has' : 'have'} no answer`
      : ''
  const recovered = {
    endpoint: `${name} began to answer again`,
    handling: `${name} went back to its usual time for ${protocol}`,
    qr: `The ${protocol} QR codes of ${name} began to be answered again`,
    answers: `The ${protocol} threads of ${name} began to be answered again`,
    verifies: `Presentations to ${name} began to verify again`,
  }
  return `${recovered[kind]} ${when}; ${wereHit(hit)}${left}.`
}

function partsOf({ series }: Episode): ReturnType<typeof parseSeries> {
  const { kind, name, protocol } = parseSeries(series)
  return { kind, name: kind === 'endpoint' ? quote(name, 200) : nameFor(name), protocol: quote(protocol, 60) }
}

function whileOpen(episode: Episode, threads: number, since: string): string {
  const { rate, usualRate, handling, vanished } = episode
  const { kind, name, protocol } = partsOf(episode)
  if (kind === 'reports') return `${name} has sent no report since ${since}, and was busy until then.`
  if (handling)
    return `${name} has been slow in ${counted(threads, 'thread')} of ${protocol} since ${since}: it takes ${briefly(handling.nowMs)}; before that, ${briefly(handling.usualMs)}.`

  const before = usualRate === null ? '.' : `; before that, ${percent(usualRate)} were answered.`
  if (kind === 'endpoint') {
    if (threads === 0) return `${name} has answered nothing since ${since}${before}`
    if (rate === 0) return `${name} has answered none of ${counted(threads, 'thread')} since ${since}${before}`
    return `${name} has left ${counted(threads, 'thread')} unanswered since ${since}. It answers ${percent(rate)}${before}`
  }
  const what = `${counted(threads, `${protocol} ${kind === 'qr' ? 'QR code' : 'thread'}`)} of ${name}`
  const fall = `${what} ${threads === 1 ? 'has' : 'have'} gone unanswered since ${since}. ${rate ? `${percent(rate)} are` : 'None is'} answered${before}`
  return vanished === undefined
    ? fall
    : `${nameFor(vanished)} has stopped reporting on threads that it was part of. ${fall}`
}
