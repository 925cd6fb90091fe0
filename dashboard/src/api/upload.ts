import { href } from '../shell/href.ts'
import { ApiError, readAnswer } from './client.ts'

/** Posts a file. `fetch` cannot tell how much of one has been sent. */
export async function upload<Body>(path: string, file: Blob, onProgress: (share: number) => void): Promise<Body> {
  const sending = new XMLHttpRequest()
  await new Promise((resolve, reject) => {
    sending.upload.onprogress = ({ loaded, total }) => onProgress(total ? loaded / total : 1)
    sending.onload = resolve
    sending.onerror = () => reject(new ApiError('The collector is not answering.', 0))
    sending.open('POST', href(path))
    sending.setRequestHeader('content-type', 'application/octet-stream')
    sending.send(file)
  })
  return readAnswer(path, sending.status, sending.responseText)
}
