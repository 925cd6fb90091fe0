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

  it('is verified by a Standard Webhooks library that is given a plain secret in base64', async () => {
    await send({ type: 'webhook', url: hook.url, secret: 'sésame' })
    const { headers, body } = hook.requests[0]!
    // The official libraries drop the prefix, if there is one, and decode the rest.
    const key = Buffer.from('whsec_c8Opc2FtZQ=='.replace(/^whsec_/, ''), 'base64')
    const signature = createHmac('sha256', key).update(`n1.${headers['webhook-timestamp']}.${body}`).digest('base64')
    expect(headers['webhook-signature']).toBe(`v1,${signature}`)
  })

  it.each([
    [400, 'content'],
    [401, 'setup'],
    [404, 'setup'],
    [410, 'setup'],
    [408, 'outage'],
    [429, 'outage'],
    [500, 'outage'],
  ])('takes a %i for a fault of the kind %s', async (status, kind) => {
    hook.answer = () => status
    await expect(send({ type: 'webhook', url: hook.url })).rejects.toMatchObject({ kind })
  })

  it('counts as sent when the answer is far longer than it reads', async () => {
    hook.answerBody = 'x'.repeat(5_000_000)
    await expect(send({ type: 'webhook', url: hook.url })).resolves.toBeUndefined()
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
      message: 'the answer was HTTP 307; redirects are not followed, so give the URL that it leads to',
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

  it.each([
    [{ 'didtrace@example.org': 553 }, 'setup', /^the sender was refused, with SMTP 553; give a "from"/],
    [{ 'didtrace@example.org': 451 }, 'outage', /^the mail was put off, with SMTP 451$/],
    [{ 'a@example.org': 550, 'b@example.org': 550 }, 'setup', /^a@example.org .* 550; b@example.org .* check "to"/],
    [{ 'a@example.org': 550, 'b@example.org': 451 }, 'outage', /550; b@example.org was refused, with SMTP 451/],
    [{ 'b@example.org': 550 }, 'undeliverable', /^b@example.org was refused, with SMTP 550; the other recipients have/],
    [{ 'b@example.org': 451 }, 'deferred', /^b@example.org was refused, with SMTP 451; the other recipients have it$/],
  ])('takes the replies %j for a fault of the kind %s', async (refusals, kind, message) => {
    const mailbox = Object.assign(await startMailbox(), { refusals })
    onTestFinished(mailbox.stop)
    await expect(
      send({ ...parties, url: mailbox.url, to: 'Ops <a@example.org>, b@example.org' }),
    ).rejects.toMatchObject({
      kind,
      message: expect.stringMatching(message),
    })
  })

  it('asks for a login if the server wants one', async () => {
    const mailbox = await startMailbox('right')
    onTestFinished(mailbox.stop)
    await expect(send({ ...parties, url: mailbox.url })).rejects.toThrow('530; give a user and password')
    await expect(send({ ...parties, url: mailbox.url.replace('//', '//ops@') })).rejects.toMatchObject({
      kind: 'setup',
    })
  })

  it('does not quote a refused password', async () => {
    const mailbox = await startMailbox('right')
    onTestFinished(mailbox.stop)
    await expect(send({ ...parties, url: mailbox.url.replace('//', '//ops:wrong@') })).rejects.toThrow(
      /^the user or password was refused, with SMTP 535; check them in the channel's URL, where they are percent-encoded$/,
    )
  })
})
