use: huber
