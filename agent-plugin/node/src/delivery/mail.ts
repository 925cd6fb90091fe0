import type { MailTransport } from '../options.ts'
import type { TraceReport } from '../report.ts'
import type { Channel } from './channel.ts'

/** One mail a report, with the subject that RFC 0034 gives. */
export function mailChannel(to: string, transport: MailTransport): Channel {
  return async (text) => {
    const { msg_id: messageId, thread_id: threadId } = JSON.parse(text) as TraceReport
    const id = messageId ?? threadId ?? 'an unreadable message'
    try {
      await transport.sendMail({ to, subject: `trace report for ${String(id).replace(/[^ -~]/g, '?')}`, text })
      return { delivered: true }
    } catch (error) {
      const smtpCode = Number(Object(error).responseCode)
      if (smtpCode >= 500) return { delivered: false, cause: `SMTP ${smtpCode}`, final: true }
      throw error
    }
  }
}
