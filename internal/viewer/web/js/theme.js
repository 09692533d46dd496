// The switch between light and dark, which outlasts a reload.
import { byId } from './dom.js';

export function connectTheme() {
  const { style } = document.documentElement;
  style.colorScheme = withStorage(storage => storage.getItem('theme')) ?? '';
  byId('theme').addEventListener('click', () => {
    const dark = style.colorScheme ? style.colorScheme === 'dark' : matchMedia('(prefers-color-scheme: dark)').matches;
    style.colorScheme = dark ? 'light' : 'dark';
    withStorage(storage => storage.setItem('theme', style.colorScheme));
  });
}

function withStorage(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null; // the browser blocks site data
  }
}
