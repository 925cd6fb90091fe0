import PostalMime from 'postal-mime'

const MAX_PARTS = 20
const HOLDS_NO_REPORT = /^(?:image|audio|video)\/|^application\/(?:pdf|(?:x-)?(?:pgp|pkcs7)-signature)$/

/** The parts of a mail in which to look for reports: its attachments and its text. Throws if it is no readable MIME. */
export async function reportParts(raw: Buffer): Promise<Buffer[]> {
  const { text = '', attachments } = await PostalMime.parse(raw, { maxPartCount: MAX_PARTS })
  const files = attachments
    .filter(({ mimeType }) => !HOLDS_NO_REPORT.test(mimeType))
    .map(({ content }) => Buffer.from(content as ArrayBuffer))
  const isCoveringNote = files.length > 0 && !text.includes('{')
  return isCoveringNote ? files : [Buffer.from(text), ...files]
}
