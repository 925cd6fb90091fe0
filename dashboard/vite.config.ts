import { svelte } from '@sveltejs/vite-plugin-svelte'
import { defineConfig } from 'vite'

const collector = process.env.DIDTRACE_URL ?? 'http://127.0.0.1:9700'

export default defineConfig({
  plugins: [svelte()],
  // The collector replaces "./" in index.html with the path of --public-url.
  base: './',
  build: {
    outDir: '../dist/dashboard',
    emptyOutDir: true,
    // The first with `light-dark()`, which both themes are written in.
    cssTarget: ['chrome123', 'firefox120', 'safari17.5'],
    cssCodeSplit: false,
    reportCompressedSize: false,
  },
  server: { proxy: { '^/(api/|readyz)': { target: collector, changeOrigin: false } } },
})
