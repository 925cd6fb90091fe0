import { causeOf } from '../../../reconstruct/model/cause.ts'
import { historyIn, type Match, type ThreadCondition } from './condition.ts'

const ATTEMPT = 'OutboundTransportManager.DELIVER.START'

/** Stock ACA-Py shows a failed delivery only by trying again. It has recovered once the message has arrived. */
export function repeatedDeliveryCondition(attempts: number): ThreadCondition {
  return {
    atOnce({ thread, reports }) {
      const matches: Match[] = []
      let isHistory: ReturnType<typeof historyIn> | undefined
      for (const message of thread.messages) {
        for (const { kind, handler, endpoint, reports: hopReports } of message.hops) {
          if (kind === 'receive') continue
          let count = 0
          for (const { outcome, text } of hopReports) if (outcome === 'PEND' && text.startsWith(ATTEMPT)) count++
          if (count < attempts || (isHistory ??= historyIn(reports))(message.id, handler)) continue
          const delivery = endpoint ? `delivery to ${endpoint}` : 'delivery'
          matches.push({
            identity: JSON.stringify([message.id, handler]),
            handler,
            cause: causeOf(`repeated ${delivery}`),
            text: `${handler} began its ${delivery} ${count} times, which it does only after a failure.`,
            message,
            isRecovered: message.arrived,
          })
        }
      }
      return matches
    },
  }
}
