import { isProblemReportName } from '../../../../protocol/type-uri.ts'
import { causeOf } from '../../../reconstruct/model/cause.ts'
import type { Message } from '../../../reconstruct/model/thread.ts'
import { historyIn, nameOf, NOTHING, type ThreadCondition } from './condition.ts'

function isProblemReport({ name }: Message): boolean {
  return isProblemReportName(name)
}

/** Each problem report. It counts against its sender, or its recipient where the sender is untraced. */
export const problemReportCondition: ThreadCondition = {
  atOnce({ thread, reports }) {
    if (!thread.messages.some(isProblemReport)) return NOTHING
    const isHistory = historyIn(reports)
    return thread.messages
      .filter((message) => isProblemReport(message) && !isHistory(message.id, null))
      .map((message) => {
        const code = message.problemCode ? `: ${message.problemCode}` : ''
        return {
          identity: message.id,
          handler: message.from ?? message.to,
          cause: causeOf(nameOf(thread, message) + code),
          text: `${message.from ?? 'An untraced party'} sent a problem report${code}.`,
          message,
        }
      })
  },
}
