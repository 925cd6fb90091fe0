import { once } from 'node:events'
import type { AddressInfo, Socket } from 'node:net'
import type { Logger } from 'pino'
import PostalMime from 'postal-mime'
import { SMTPServer } from 'smtp-server'
import { tokenMatcher } from '../access/tokens.ts'
import { CrowdedBodyError } from '../../decode/body.ts'
import type { IngestAnswer } from '../schemas.ts'

const MAX_PARTS = 20
const HOLDS_NO_REPORT = /^(?:image|audio|video)\/|^application\/(?:pdf|(?:x-)?(?:pgp|pkcs7)-signature)$/

/** The parts of a mail in which to look for reports: its attachments and its text. Throws if it is no readable MIME. */
async function reportParts(raw: Buffer): Promise<Buffer[]> {
  const { text = '', attachments } = await PostalMime.parse(raw, { maxPartCount: MAX_PARTS })
  const files = attachments
    .filter(({ mimeType }) => !HOLDS_NO_REPORT.test(mimeType))
    .map(({ content }) => Buffer.from(content as ArrayBuffer))
  const isCoveringNote = files.length > 0 && !text.includes('{')
  return isCoveringNote ? files : [Buffer.from(text), ...files]
}

export const mailLimits = {
  messageBytes: 2 ** 20,
  clients: 100,
  idleMs: 30_000,
  /** The longest that a connection lasts, so that a client that trickles can't keep its place for good. */
  connectionMs: 300_000,
}

const SHUTDOWN_GRACE_MS = 500
const TOKEN_IN_ADDRESS = /\+(.+)@/

export interface MailReceiverOptions {
  host: string
  port: number
  /** If there are any tokens, a recipient must hold one, as in `reports+TOKEN@host`. */
  ingestTokens: string[]
  log: Logger
  /** Resolves once the readable reports in a body are in the journal. */
  accept: (body: Buffer) => Promise<IngestAnswer>
}

export interface MailReceiver {
  port: number
  close(): Promise<void>
}

/** An SMTP reply other than 250. Its text may quote a stranger's, and a reply is one line of ASCII. */
class Reply extends Error {
  readonly responseCode: number

  constructor(responseCode: number, text: string) {
    super(text.replace(/[^ -~]+/g, ' ').slice(0, 400))
    this.responseCode = responseCode
  }
}

async function deliver(raw: Buffer, { accept, log }: MailReceiverOptions): Promise<string> {
  const parts = await reportParts(raw).catch((error: Error) => {
    throw new Reply(554, `The mail cannot be read. ${error.message}`)
  })
  const answers: IngestAnswer[] = []
  try {
    for (const part of parts) answers.push(await accept(part))
  } catch (error) {
    if (error instanceof CrowdedBodyError) throw new Reply(552, error.message)
    log.warn({ err: error }, 'Asked the sender of a mail to try again later')
    throw new Reply(451, 'Reports cannot be stored just now. Try again later.')
  }
  const accepted = answers.reduce((sum, answer) => sum + answer.accepted, 0)
  const rejected = answers.flatMap((answer) => answer.rejected)
  if (accepted === 0)
    throw new Reply(
      554,
      `The mail holds no report. ${rejected[0]?.reason ?? 'It has no plain text and no attachment.'}`,
    )
  return `Reports accepted: ${accepted}; rejected: ${rejected.length}`
}

/** Receives reports that were mailed to a `mailto:` target. Whoever a mail is for, it goes to `accept` and no further. */
export async function startMailReceiver(options: MailReceiverOptions): Promise<MailReceiver> {
  const { host, port, ingestTokens, log } = options
  const isIngestToken = tokenMatcher(ingestTokens)
  const smtp = new SMTPServer({
    name: 'didtrace',
    logger: false,
    disableReverseLookup: true,
    // The library's own certificate has a published key. A mail server in front of this one can offer real TLS.
    disabledCommands: ['AUTH', 'STARTTLS'],
    size: mailLimits.messageBytes,
    maxClients: mailLimits.clients,
    socketTimeout: mailLimits.idleMs,
    closeTimeout: SHUTDOWN_GRACE_MS,
    onRcptTo({ address }, _session, answer) {
      if (ingestTokens.length === 0 || isIngestToken(TOKEN_IN_ADDRESS.exec(address)?.[1])) answer()
      else answer(new Reply(550, 'The address must hold an ingest token, as in reports+TOKEN@host.'))
    },
    onData(stream, _session, answer) {
      const chunks: Buffer[] = []
      let size = 0
      stream.on('data', (chunk: Buffer) => (size += chunk.length) <= mailLimits.messageBytes && chunks.push(chunk))
      stream.on('end', () => {
        if (size <= mailLimits.messageBytes)
          deliver(Buffer.concat(chunks), options).then((text) => answer(null, text), answer)
        else answer(new Reply(552, `The mail is over the limit of ${mailLimits.messageBytes} bytes.`))
      })
    },
  })
  // Only the code is logged: the text of an error may quote a command, and so a token.
  smtp.on('error', ({ code }: NodeJS.ErrnoException) => log.debug({ code }, 'A mail connection failed'))
  const sockets = new Set<Socket>()
  smtp.server.on('connection', (socket: Socket) => {
    const timer = setTimeout(() => socket.destroy(), mailLimits.connectionMs)
    sockets.add(socket.on('close', () => sockets.delete(socket) && clearTimeout(timer)))
  })
  await once(smtp.server.listen({ host, port }), 'listening')
  return {
    port: (smtp.server.address() as AddressInfo).port,
    async close() {
      await new Promise<void>((resolve) => smtp.close(resolve))
      for (const socket of sockets) socket.destroy()
    },
  }
}
