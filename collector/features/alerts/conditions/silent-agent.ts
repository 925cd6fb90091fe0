import type { RuleOf } from '../../../base/config/alert-rules.ts'
import type { AssemblyClock } from '../assembly-clock.ts'
import { clipName, durationText } from '../model/text.ts'
import type { Measure } from './condition.ts'

/** Silence counts from the start at the earliest, since nothing could be heard before. */
export function silentAgentMeasure(
  { handler: handlers, after }: RuleOf<'silent-agent'>,
  clock: AssemblyClock,
): Measure {
  const heardAtMs = new Map<string | null, number>(handlers.map((handler) => [handler, 0]))
  const cause = `no report for ${durationText(after)}`
  return {
    spanMs: after,
    hear(threads) {
      for (const { reports } of threads) {
        for (const { report, receivedAtMs, imported } of reports) {
          if (!imported && receivedAtMs > (heardAtMs.get(report.handler) ?? Infinity))
            heardAtMs.set(report.handler, receivedAtMs)
        }
      }
    },
    async breaches(firing) {
      const isSilent = (handler: string): boolean => {
        const lastMs = heardAtMs.get(handler) ?? 0
        return (firing.has(clipName(handler)) ? lastMs : Math.max(lastMs, clock.startedAtMs)) + after <= Date.now()
      }
      // While the store is down, no agent is heard.
      if (handlers.some((handler) => isSilent(handler) && !firing.has(clipName(handler)))) await clock.read('SELECT 1')
      return handlers
        .filter(isSilent)
        .map((handler) => ({ handler: clipName(handler), cause, text: `${handler} has sent ${cause}.`, threadIds: [] }))
    },
  }
}
