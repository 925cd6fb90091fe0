import { once } from 'node:events'
import { connect } from 'node:net'
import { createTransport, type SendMailOptions } from 'nodemailer'
import { pino } from 'pino'
import { expect, it, onTestFinished } from 'vitest'
import { cleanReports } from '../../../test/support/saved-files.ts'
import { decodeBody } from '../../decode/body.ts'
import { mailLimits, startMailReceiver, type MailReceiverOptions } from './receiver.ts'

const [report] = cleanReports
const json = JSON.stringify(report)

async function start(options: Partial<MailReceiverOptions> = {}) {
  const received: unknown[] = []
  const receiver = await startMailReceiver({
    host: '127.0.0.1',
    port: 0,
    ingestTokens: [],
    log: pino({ level: 'silent' }),
    async accept(body) {
      const candidates = decodeBody(body)
      const values = candidates.flatMap((found) => ('value' in found ? [found.value] : []))
      received.push(...values)
      const rejected = candidates.flatMap((found, index) =>
        'reason' in found ? [{ index, reason: found.reason }] : [],
      )
      return { accepted: values.length, rejected }
    },
    ...options,
  })
  onTestFinished(() => receiver.close())
  const transport = createTransport({ host: '127.0.0.1', port: receiver.port })
  const send = (mail: SendMailOptions): Promise<string> =>
    transport.sendMail({ from: 'agent@example.org', to: 'reports@example.org', ...mail }).then(
      ({ response }) => response,
      ({ response }) => response,
    )
  return { receiver, received, send }
}

it.each<[string, SendMailOptions]>([
  ['quoted-printable text', { text: json, textEncoding: 'quoted-printable' }],
  ['base64 text', { text: json, textEncoding: 'base64' }],
  ['text between a greeting and a signature', { text: `Hello,\n\n${JSON.stringify(report, null, 2)}\n-- \nThe agent` }],
  ['text with its HTML twin', { text: json, html: `<p>${json}</p>` }],
  ['an attachment', { text: 'Attached.', attachments: [{ filename: 'report.json', content: json }] }],
  ['a JSON body', { raw: `Content-Type: application/json\r\n\r\n${json}\r\n` }],
])('takes a report as %s', async (_name, mail) => {
  const { send, received } = await start()
  expect(await send(mail)).toMatch(/^250 Reports accepted: 1;/)
  expect(received).toEqual([report])
})

it('refuses a mail with no report for good, and says why', async () => {
  const { send } = await start()
  expect(await send({ text: json.slice(0, -5) })).toMatch(/^554 .*cut off/)
  expect(await send({ html: '<p>Hello</p>' })).toMatch(/^554 .*no plain text/)
})

it('asks the sender to try again when the report cannot be stored', async () => {
  const { send } = await start({ accept: () => Promise.reject(new Error('The journal is full.')) })
  expect(await send({ text: json })).toMatch(/^451 /)
})

it('wants one of the ingest tokens in the address', async () => {
  const { send, received } = await start({ ingestTokens: ['old', 'N3w+t/k='] })
  for (const to of ['reports@example.org', 'reports+wrong@example.org', 'reports+OLD@example.org']) {
    expect(await send({ to, text: json })).toMatch(/^550 .*ingest token/)
  }
  expect(received).toEqual([])
  expect(await send({ to: 'reports+N3w+t/k=@example.org', text: json })).toMatch(/^250 /)
})

it('takes a mail up to the size limit, and refuses one byte more', async () => {
  const { send } = await start()
  const ofSize = (bytes: number): Buffer => {
    const head = Buffer.from(`Subject: trace report\r\n\r\n${json}\r\n`)
    return Buffer.concat([head, Buffer.alloc(bytes - head.length - 2, ' '), Buffer.from('\r\n')])
  }
  expect(await send({ raw: ofSize(mailLimits.messageBytes) })).toMatch(/^250 /)
  expect(await send({ raw: ofSize(mailLimits.messageBytes + 1) })).toMatch(/^552 /)
})

it('greets clients up to the limit, turns the next away, and closes with them still connected', async () => {
  const { receiver } = await start()
  const greeting = async (): Promise<string> => {
    const socket = connect({ port: receiver.port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {})
    onTestFinished(() => void socket.destroy())
    return String(await once(socket, 'data')).slice(0, 3)
  }
  expect(new Set(await Promise.all(Array.from({ length: mailLimits.clients }, greeting)))).toEqual(new Set(['220']))
  expect(await greeting()).toBe('421')
  await receiver.close()
  await expect(greeting()).rejects.toThrow('ECONNREFUSED')
})
