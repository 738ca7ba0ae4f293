// The line to the server. It sends the parts of the page that change, and answers requests.
const RETRY_MS = 2000;
const address = new URL("socket", import.meta.url).href.replace(/^http/, "ws");
const waiting = new Map();
let socket, count = 0;

export function connect(handlers) {
  socket = new WebSocket(address);
  socket.onopen = handlers.open;
  socket.onmessage = ({ data }) => {
    const { parts, id, ...reply } = JSON.parse(data);
    if (parts) return handlers.parts(parts);
    waiting.get(id)(reply);
    waiting.delete(id);
  };
  socket.onclose = () => {
    handlers.close();
    for (const resolve of waiting.values()) resolve({ cancelled: true });
    waiting.clear();
    setTimeout(connect, RETRY_MS, handlers);
  };
}

export const isConnected = () => socket?.readyState === WebSocket.OPEN;

// It gives one of {answer}, {error} and {cancelled}.
export function request(kind, fields = {}) {
  if (!isConnected()) return Promise.resolve({ cancelled: true });
  socket.send(JSON.stringify({ kind, id: ++count, ...fields }));
  return new Promise((resolve) => waiting.set(count, resolve));
}
