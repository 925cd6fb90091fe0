import { createHmac } from 'node:crypto'
import { once } from 'node:events'
import { createServer, type AddressInfo } from 'node:net'
import { afterEach, beforeEach, describe, expect, it, onTestFinished } from 'vitest'
import { MARKUP, notification, send } from '../../../../test/alerts/notifications.ts'
import { startHook, startMailbox, type Hook } from '../../../../test/alerts/receivers.ts'
import { configFileSchema } from '../../../base/config/config.ts'
import { dashboardUrl } from '../model/notification.ts'

let hook: Hook
beforeEach(async () => void (hook = await startHook()))
afterEach(() => hook.stop())

it.each([
  [{ 'public-url': 'https://me:pw@trace.example/ops/?a#b' }, 'https://trace.example/ops'],
  [{ host: '::1', port: 81 }, 'http://[::1]:81'],
  [{ host: '0.0.0.0' }, 'http://localhost:9700'],
])('links under %j', (settings, url) => {
  expect(dashboardUrl(configFileSchema.parse(settings))).toBe(url)
})

describe('a webhook', () => {
  it.each([
    ['plain words', Buffer.from('plain words')],
    ['whsec_AAECA/8=', Buffer.from([0, 1, 2, 3, 255])],
  ])('signs its id, time and body with the secret %s', async (secret, key) => {
    await send({ type: 'webhook', url: hook.url, secret })
    const { headers, body } = hook.requests[0]!
    const signature = createHmac('sha256', key).update(`n1.${headers['webhook-timestamp']}.${body}`).digest('base64')
    expect(headers).toMatchObject({ 'webhook-id': 'n1', 'webhook-signature': `v1,${signature}` })
    expect(JSON.parse(body).url).toBe('https://trace.example/ops/threads/a%7Cb%3E%20c%29')
  })

  it('sends its headers, and the URL’s user and password', async () => {
    await send({ type: 'webhook', url: hook.url.replace('//', '//ops:p%40ss@'), headers: { 'X-Team': 'identity' } })
    expect(hook.requests[0]!.headers).toMatchObject({
      authorization: `Basic ${btoa('ops:p@ss')}`,
      'x-team': 'identity',
    })
  })

  it('follows no redirect, and quotes neither the URL nor the answer', async () => {
    hook.answer = () => 307
    hook.answerHeaders = { location: '/elsewhere', 'retry-after': '3' }
    await expect(send({ type: 'webhook', url: `${hook.url}/s3cret` })).rejects.toMatchObject({
      message: 'the answer was HTTP 307, a redirect, which is not followed',
      retryAfterMs: 3000,
    })
    expect(hook.requests).toHaveLength(1)
  })
})

it.each(['http', 'smtp'])('gives up on an %s server that never answers, and names a refusal', async (scheme) => {
  const stop = new AbortController()
  const server = createServer((socket) => {
    socket.resume()
    stop.abort()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const url = `${scheme}://127.0.0.1:${(server.address() as AddressInfo).port}`
  const channel =
    scheme === 'http' ? { type: 'webhook', url } : { type: 'mail', url, from: 'a@example.org', to: 'b@example.org' }
  await expect(send(channel, undefined, stop.signal)).rejects.toThrow('no answer in time')
  await once(server.close(), 'close')
  await expect(send(channel)).rejects.toThrow(/^the connection was refused$/)
})

it('gives Slack no mention or markup, and no more text than it takes', async () => {
  await send({ type: 'slack', url: hook.url }, notification(MARKUP.repeat(10)))
  const { text, blocks } = JSON.parse(hook.requests[0]!.body)
  const [header, facts, link] = blocks.map((block: any) => block.text)
  expect(text + header.text + facts.text).not.toMatch(/[<>@`\r\u202e]|\]\(/)
  expect([header.type, header.text.length, facts.type, facts.text.length]).toEqual([
    'plain_text',
    150,
    'plain_text',
    3000,
  ])
  expect(link.text).toBe('<https://trace.example/ops/threads/a%7Cb%3E%20c%29|Open in didtrace>')
})

describe('mail', () => {
  const parties = { type: 'mail', from: 'didtrace <didtrace@example.org>', to: ['ops@example.org'] }

  it('is plain text, to which a report can add no header, line or recipient', async () => {
    const mailbox = await startMailbox('p@ss')
    onTestFinished(mailbox.stop)
    await send({ ...parties, url: mailbox.url.replace('//', '//ops:p%40ss@') }, notification(MARKUP))
    const mail = mailbox.mails[0]!
    expect(mail).toMatchObject({ user: 'ops', recipients: ['ops@example.org'], messageId: '<n1@didtrace.invalid>' })
    expect([mail.html, mail.bcc]).toEqual([undefined, undefined])
    expect(mail.text).toMatch(/^Outcome: <!channel>.* Bcc: eve/m)
    expect(mail.text).not.toMatch(/^Bcc/m)
  })

  it('does not quote a refused password', async () => {
    const mailbox = await startMailbox('right')
    onTestFinished(mailbox.stop)
    await expect(send({ ...parties, url: mailbox.url.replace('//', '//ops:wrong@') })).rejects.toThrow(
      /^the user or password was refused, with SMTP 535$/,
    )
  })
})
