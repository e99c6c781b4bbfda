//! What a laboratory waits for: the server between two trials, and a long notebook opening.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;
use std::time::Instant;

use pasoa::{Model, Rng};
use pasoa_models::{Discounting, discounting};
use serde_json::{Value, json};

use crate::command::{Run, child};
use crate::{Outcome, quantile};

const TRUTH: discounting::Params = discounting::Params { rate: 0.02, noise: 1.5 };

pub fn run(seed: u64) -> Outcome {
    let folder = tempfile::tempdir()?;
    let model = Discounting::default();
    let mut rng = Rng::new(seed);
    let mut server = child(&format!("pasoa serve discounting --seed {seed} --data"))?;
    let mut server = server
        .arg(folder.path().join("live.csv"))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()?;
    let (mut input, mut output) =
        server.stdin.take().zip(server.stdout.take().map(BufReader::new)).ok_or("no pipes")?;
    let mut call = |method: &str, params: Value| -> Outcome<Value> {
        input.write_all(
            format!("{}\n", json!({"jsonrpc": "2.0", "id": 0, "method": method, "params": params}))
                .as_bytes(),
        )?;
        let mut line = String::new();
        output.read_line(&mut line)?;
        Ok(serde_json::from_str::<Value>(&line)?.get("result").ok_or(line)?.clone())
    };
    let mut waits = Vec::new();
    let mut designs = Vec::new();
    for _ in 0..200 {
        let start = Instant::now();
        let design: discounting::Design =
            serde_json::from_value(call("ask", json!({}))?["design"].take())?;
        call(
            "tell",
            json!({"design": design, "observation": model.simulate(&TRUTH, &design, &mut rng)?}),
        )?;
        waits.push(1000.0 * start.elapsed().as_secs_f64());
        designs.push(design);
    }
    drop(input);
    server.wait()?;
    let [median, high, most] = [0.5, 0.95, 1.0].map(|level| quantile(&mut waits, level));
    println!(
        "ask + tell on discounting, 200 trials saved to disk: median {median:.1} ms, 95% {high:.1} ms, most {most:.1} ms"
    );

    // Long notebooks repeat those informative designs.
    let mut times = Vec::new();
    for rows in [1000, 10_000] {
        let mut seconds = Vec::new();
        for _ in 0..5 {
            let mut text = "now,delay,waits\n".to_owned();
            for design in designs.iter().cycle().take(rows) {
                text += &format!(
                    "{},{},{}\n",
                    design.now,
                    design.delay,
                    model.simulate(&TRUTH, design, &mut rng)?.waits
                );
            }
            std::fs::write(folder.path().join("long.csv"), text)?;
            let mut command = child(&format!("pasoa posterior discounting --seed {seed} --data"))?;
            command.arg(folder.path().join("long.csv"));
            seconds.push(Run::of(command)?.seconds);
        }
        times.push(quantile(&mut seconds, 0.5));
        println!("{rows} rows open in {:.2} s, the median of 5 notebooks", times[times.len() - 1]);
    }
    println!("ten times the rows cost {:.1} times as much", times[1] / times[0]);
    Ok(())
}
