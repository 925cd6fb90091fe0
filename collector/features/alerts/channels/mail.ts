import { Socket } from 'node:net'
import { hostname as ownHostname } from 'node:os'
import { domainToASCII } from 'node:url'
import { getSystemErrorName } from 'node:util'
import { MINUTE_MS } from '../../../base/clock.ts'
import type { ChannelOf } from '../../../base/config/alert-channels.ts'
import { LOOPBACK } from '../../../base/outbound-proxy.ts'
import { oneLine } from '../../../base/text.ts'
import { alertLimits } from '../model/limits.ts'
import type { Message } from '../model/message.ts'
import { ChannelError, failureWithCode, type Channel } from './channel.ts'
import { ClientCredentials } from './client-credentials.ts'

/** What Nodemailer adds to an error. */
interface SmtpError extends NodeJS.ErrnoException {
  responseCode?: number
  command?: string
  recipient?: string
  rejectedErrors?: SmtpError[]
}

const LOGIN_REQUIRED = 530
// RFC 5321, 4.5.3.2: a server may take 10 minutes to accept a mail, and to give up sooner would send it twice.
const SESSION_MS = 10 * MINUTE_MS
const TOKEN_REFUSED = 'the access token was refused; check that the application may send as this mailbox'

function bodyOf({ lines, url, problemUrl, sampleUrls }: Message): string {
  return [...lines.map(oneLine), '', ...new Set([url, problemUrl ?? url, ...sampleUrls]), ''].join('\n')
}

// RFC 5321: a reply in the 400s is transient, and one in the 500s is permanent.
function isPermanent({ responseCode = 0 }: SmtpError): boolean {
  return responseCode >= 500
}

function refusalOf({ code, command, responseCode }: SmtpError): [what: string, advice: string] {
  if (code === 'EAUTH')
    return ['the user or password', "check them in the channel's URL, where they are percent-encoded"]
  if (responseCode === LOGIN_REQUIRED) return ['mail without a login or TLS', 'give a user and password in the URL']
  if (code === 'ETLS') return ['TLS', 'use a port that offers STARTTLS, or smtps://']
  if (command === 'MAIL FROM') return ['the sender', 'give a "from" that this user may send as']
  if (command === 'DATA') return ['the mail', "see the mail server's log"]
  return ['the session', "check the URL's host and port, and that the server takes mail from this machine"]
}

function failureOf(error: SmtpError): ChannelError {
  const { code, errno, command, responseCode } = error
  if (command === 'API' && (code === 'EAUTH' || code === 'EENVELOPE')) {
    const advice = code === 'EAUTH' ? "give the user's password in the channel's URL" : 'check "from" and "to"'
    return new ChannelError(`the mail could not be begun; ${advice}`, 'setup')
  }
  if (!responseCode) return failureWithCode(code === 'ESOCKET' && errno && errno < 0 ? getSystemErrorName(errno) : code)
  if (!isPermanent(error)) return new ChannelError(`the mail was put off, with SMTP ${responseCode}`, 'outage')
  const [what, advice] = refusalOf(error)
  const kind = command === 'DATA' ? 'content' : 'setup'
  return new ChannelError(`${what} was refused, with SMTP ${responseCode}; ${advice}`, kind)
}

function failureOfRecipients(refusals: SmtpError[], takenBy: string[]): ChannelError {
  const isFinal = refusals.every(isPermanent)
  const parts = [
    ...refusals.map(({ recipient, responseCode }) => `${recipient} was refused, with SMTP ${responseCode}`),
    ...(takenBy.length ? ['the other recipients have it'] : []),
    ...(refusals.some(isPermanent) ? ['check "to", and that the server relays for this user'] : []),
  ]
  if (!takenBy.length) return new ChannelError(parts.join('; '), isFinal ? 'setup' : 'outage')
  return new ChannelError(parts.join('; '), isFinal ? 'undeliverable' : 'deferred', { takenBy })
}

/** Plain text by SMTP. A password or a token leaves this machine only over TLS. */
export function mailChannel({ url, from, to, helo, oauth2 }: ChannelOf<'mail'>): Channel {
  const { protocol, hostname, port, username, password } = new URL(url)
  const host = hostname.replace(/^\[|\]$/g, '')
  const isLocal = LOOPBACK.test(host)
  const sender = /[^\s<]+@[^\s>]+(?=[^@]*$)/.exec(from)?.[0] ?? from
  const credentials = oauth2 && new ClientCredentials(oauth2)
  const user = decodeURIComponent(username) || (credentials ? sender : '')
  const options = {
    host,
    // A container's name has no domain. Nodemailer would then greet as [127.0.0.1], which some relays refuse.
    name:
      helo ?? (ownHostname().includes('.') ? ownHostname() : domainToASCII(sender.slice(sender.lastIndexOf('@') + 1))),
    connectionTimeout: alertLimits.sendMs,
    ...(port && { port: Number(port) }),
    secure: protocol === 'smtps:',
    // A local relay often offers STARTTLS with a certificate of its own making.
    ignoreTLS: isLocal && !user,
    requireTLS: !isLocal && Boolean(user),
    ...(user && { auth: { user, pass: decodeURIComponent(password) } }),
  }
  return {
    readers: 'people',
    intervalMs: 0,
    timeoutMs: SESSION_MS,
    async send(message, { signal, takenBy = [] }) {
      const { createTransport } = await import('nodemailer')
      const { default: MailComposer } = await import('nodemailer/lib/mail-composer')
      signal.throwIfAborted()
      const addresses = new MailComposer({ to }).compile().getEnvelope().to
      const recipients = addresses.filter((address) => !takenBy.includes(address))
      if (takenBy.length && !recipients.length) return

      const byToken = credentials && {
        auth: { type: 'OAuth2' as const, user, accessToken: await credentials.token(signal) },
      }
      // Nodemailer takes no signal, but it does take the socket to use.
      const socket = new Socket()
      const aborted = new Promise<never>((_, reject) => {
        signal.addEventListener('abort', () => reject({ code: 'ABORT_ERR' }), { once: true })
      })
      const sent = createTransport({ ...options, ...byToken, socket }).sendMail({
        from,
        to,
        envelope: { from, to: recipients },
        subject: `didtrace ${message.title}`,
        text: bodyOf(message),
        messageId: `<${message.id}@didtrace.invalid>`,
        references: message.alertId && `<${message.alertId}@didtrace.invalid>`,
        headers: { 'Auto-Submitted': 'auto-generated' },
      })
      // Nodemailer calls it a success if any one recipient was accepted.
      const { accepted, rejectedErrors = [] } = await Promise.race([sent, aborted]).catch((error: SmtpError) => {
        socket.destroy()
        if (credentials && error.code === 'EAUTH') {
          credentials.discard()
          if (!error.responseCode || isPermanent(error)) throw new ChannelError(TOKEN_REFUSED, 'setup')
        }
        if (!error.rejectedErrors?.length || error.responseCode === LOGIN_REQUIRED) throw failureOf(error)
        return { accepted: [], rejectedErrors: error.rejectedErrors }
      })
      if (rejectedErrors.length) throw failureOfRecipients(rejectedErrors, [...takenBy, ...accepted])
    },
  }
}
