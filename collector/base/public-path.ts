/** The path of `--public-url`, which a proxy takes off each request. It is empty, or has no slash at its end. */
export function publicPath(publicUrl: string | undefined): string {
  return publicUrl ? new URL(publicUrl).pathname.replace(/\/+$/, '') : ''
}
