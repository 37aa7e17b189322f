format: 1
role: group
id: lane
listen: tcp://127.0.0.1:5556
parent: {address: 'tcp://127.0.0.1:5555', key: 31600b4a90e50db2a218760f02054d48d914be1eee7cac276d4f48d4e463e715}
join_seconds: 60
round_seconds: 30
patience_seconds: 180
