import { Socket } from 'node:net'
import { getSystemErrorName } from 'node:util'
import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import { oneLine } from '../../../base/text.ts'
import { factsOf, type Notification } from '../model/notification.ts'
import { ChannelError, failureWithCode, type Channel } from './channel.ts'

const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/

function bodyOf(notification: Notification): string {
  const facts = factsOf(notification).map(([label, value]) => `${label}: ${oneLine(value)}`)
  const links = new Set([notification.url, ...notification.alert.samples.map(({ url }) => url)])
  return [...facts, '', ...links, ''].join('\n')
}

function failureOf({ code, errno, responseCode }: NodeJS.ErrnoException & { responseCode?: number }): ChannelError {
  const failure = failureWithCode(code === 'ESOCKET' && errno && errno < 0 ? getSystemErrorName(errno) : code)
  return responseCode ? new ChannelError(`${failure.message}, with SMTP ${responseCode}`) : failure
}

/** Plain text by SMTP. A password leaves this machine only over TLS. */
export function mailChannel({ url, from, to }: ChannelOf<'mail'>): Channel {
  const { protocol, hostname, port, username, password } = new URL(url)
  const host = hostname.replace(/^\[|\]$/g, '')
  const isLocal = LOOPBACK.test(host)
  const options = {
    host,
    ...(port && { port: Number(port) }),
    secure: protocol === 'smtps:',
    // A local relay often offers STARTTLS with a certificate of its own making.
    ignoreTLS: isLocal && !username,
    requireTLS: !isLocal && Boolean(username),
    ...(username && { auth: { user: decodeURIComponent(username), pass: decodeURIComponent(password) } }),
  }
  return {
    async send(notification, signal) {
      const { createTransport } = await import('nodemailer')
      signal.throwIfAborted()
      // Nodemailer takes no signal, but it does take the socket to use.
      const socket = new Socket()
      const aborted = new Promise<never>((_, reject) => {
        signal.addEventListener('abort', () => reject({ code: 'ABORT_ERR' }), { once: true })
      })
      const sent = createTransport({ ...options, socket }).sendMail({
        from,
        to,
        subject: `didtrace ${notification.title}`,
        text: bodyOf(notification),
        messageId: `<${notification.id}@didtrace.invalid>`,
        references: `<${notification.alert.id}@didtrace.invalid>`,
        headers: { 'Auto-Submitted': 'auto-generated' },
      })
      await Promise.race([sent, aborted]).catch((error: NodeJS.ErrnoException) => {
        socket.destroy()
        throw failureOf(error)
      })
    },
  }
}
