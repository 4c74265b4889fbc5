//! A period report for people, and as a file.

use indexmap::IndexSet;
use rust_xlsxwriter::Workbook;

use super::{PeriodReport, PeriodRow};
use crate::model::{FileKind, Number, PointValue, Time};
use crate::report::document::{Block, Clock, Document, Look, Tone, number, text};
use crate::report::{ExportError, Result, pdf, sheet};
use crate::text::{Language, clock_time, one_line, worded};

/// In the order of [`PeriodRow::cells`].
const FIELDS: [&str; 16] = [
    "from",
    "to",
    "point",
    "label",
    "unit",
    "min",
    "min_time",
    "mean",
    "max",
    "max_time",
    "low",
    "high",
    "outside_seconds",
    "mkt",
    "increase",
    "coverage",
];

impl PeriodRow {
    fn was_outside(&self) -> bool {
        self.outside_seconds.as_ref().is_some_and(|time| time.to_f64() > 0.0)
    }

    fn lacks_data(&self) -> bool {
        self.coverage.to_f64() < 0.99
    }

    fn cells(&self, clock: &Clock) -> Vec<PointValue> {
        let time = |time: Option<Time>| {
            time.map_or(PointValue::Null, |time| text(clock.local(time.millis(), "%F %T")))
        };
        let words = |words: &Option<String>| words.as_ref().map_or(PointValue::Null, text);
        let mut cells = vec![time(Some(self.from)), time(Some(self.to)), text(&self.point)];
        cells.extend([
            words(&self.label),
            words(&self.unit),
            number(self.min.clone()),
            time(self.min_time),
        ]);
        cells.extend([number(self.mean.clone()), number(self.max.clone()), time(self.max_time)]);
        let rest = [&self.low, &self.high, &self.outside_seconds, &self.mkt, &self.increase];
        cells.extend(rest.into_iter().cloned().chain([Some(self.coverage.clone())]).map(number));
        cells
    }

    /// The site's places, or else those of the extremes and `more`.
    fn shown(&self, value: &Option<Number>, more: usize) -> PointValue {
        let places =
            |number: &Number| number.digits().split_once('.').map_or(0, |(_, rest)| rest.len());
        let own = self.min.iter().chain(&self.max).map(places).max().unwrap_or(0).clamp(1, 6);
        let places = self.decimals.map_or(own + more, usize::from);
        number(
            value.as_ref().and_then(|value| Number::parse(&format!("{:.places$}", value.to_f64()))),
        )
    }

    /// Each cell with its heading.
    fn for_people(&self, clock: &Clock, language: Language) -> Vec<(String, PointValue)> {
        let form = if self.by_minute { "%m-%d %R" } else { "%m-%d %T" };
        let time = |time: Option<Time>| {
            text(time.map(|time| clock.local(time.millis(), form)).unwrap_or_default())
        };
        let limits = match (&self.low, &self.high) {
            (Some(low), Some(high)) => worded!(language, "{low} to {high}", "{low} 至 {high}"),
            (Some(low), None) => worded!(language, "from {low}", "不低于 {low}"),
            (None, Some(high)) => worded!(language, "up to {high}", "不高于 {high}"),
            (None, None) => String::new(),
        };
        let outside =
            self.outside_seconds.as_ref().map(|time| clock_time(time.to_f64().ceil() as i64));
        let percent = (self.coverage.to_f64() * 1000.0 + 1e-6).floor() / 10.0;
        vec![
            (worded!(language, "Point", "测点"), text(&self.name)),
            (worded!(language, "Unit", "单位"), text(self.unit.clone().unwrap_or_default())),
            (worded!(language, "Minimum", "最小值"), self.shown(&self.min, 0)),
            (worded!(language, "Time", "时间"), time(self.min_time)),
            (worded!(language, "Mean", "平均值"), self.shown(&self.mean, 1)),
            (worded!(language, "Maximum", "最大值"), self.shown(&self.max, 0)),
            (worded!(language, "Time", "时间"), time(self.max_time)),
            (worded!(language, "Limits", "限值"), text(limits)),
            (worded!(language, "Outside limits", "超限时长"), text(outside.unwrap_or_default())),
            (worded!(language, "MKT", "平均动力学温度"), self.shown(&self.mkt, 1)),
            (worded!(language, "Increase", "增量"), number(self.increase.clone())),
            (
                worded!(language, "Data %", "数据完整率 %"),
                number(Number::parse(&format!("{percent:.1}"))),
            ),
        ]
    }
}

impl PeriodReport {
    fn clock(&self, look: &Look) -> Clock {
        Clock::new(&look.zone, &(self.from.millis()..self.to.millis() + 1))
    }

    fn span(clock: &Clock, from: Time, to: Time, language: Language) -> String {
        let [from, to] = [from, to].map(|time| clock.local(time.millis(), "%F %R"));
        worded!(language, "{from} to {to}", "{from} 至 {to}")
    }

    /// For each period its name, the headings and the rows. A column that is empty throughout is left out.
    pub fn tables(&self, look: &Look) -> Vec<(String, Vec<String>, Vec<Vec<PointValue>>)> {
        let clock = self.clock(look);
        let rows = Vec::from_iter(
            self.rows.iter().map(|row| (row, row.for_people(&clock, look.language))),
        );
        let is_filled =
            |place: usize| rows.iter().any(|(_, cells)| !cells[place].1.to_string().is_empty());
        let kept = Vec::from_iter(
            (0..rows.first().map_or(0, |(_, cells)| cells.len())).filter(|place| is_filled(*place)),
        );
        let mut tables = Vec::new();
        for period in rows.chunk_by(|(one, _), (other, _)| one.from == other.from) {
            let (first, headings) = &period[0];
            let cells = period
                .iter()
                .map(|(_, cells)| kept.iter().map(|place| cells[*place].1.clone()).collect());
            let headings = kept.iter().map(|place| headings[*place].0.clone()).collect();
            tables.push((
                Self::span(&clock, first.from, first.to, look.language),
                headings,
                cells.collect(),
            ));
        }
        tables
    }

    /// How the figures were made.
    pub fn method(&self, language: Language) -> String {
        let method = worded!(
            language,
            "The mean and the mean kinetic temperature (MKT, with 10,000 K) weigh each value by the time that it stands for. Time without data counts for no figure. The limits are the alarm limits as they are when the report is made.",
            "平均值和平均动力学温度（MKT，取 10000 K）按每个数值所代表的时长加权。没有数据的时间不计入任何指标。限值为生成报表时的报警限值。"
        );
        match self.rows.iter().any(|row| row.by_minute) {
            true => worded!(
                language,
                "{method} Figures with times to the minute come from roll-ups: a minute with any value outside the limits counts whole, and the MKT is a close estimate.",
                "{method}时间只精确到分钟的指标来自汇总数据：只要某分钟内有数值超限，整分钟都计为超限；MKT 为近似值。"
            ),
            false => method,
        }
    }

    /// What stands out.
    pub fn summary(&self, language: Language) -> Vec<String> {
        let names = |is_meant: fn(&PeriodRow) -> bool| {
            let rows = self.rows.iter().filter(|row| is_meant(row));
            let names =
                Vec::from_iter(IndexSet::<&str>::from_iter(rows.map(|row| &*row.name))).join(", ");
            if names.is_empty() { worded!(language, "none", "无") } else { one_line(&names, 900) }
        };
        let (outside, lacking) = (names(PeriodRow::was_outside), names(PeriodRow::lacks_data));
        vec![
            worded!(language, "Outside their limits: {outside}", "曾超出限值的测点：{outside}"),
            worded!(
                language,
                "With data for less than 99% of the time: {lacking}",
                "数据完整率低于 99% 的测点：{lacking}"
            ),
        ]
    }

    /// `name` is that of a scheduled report.
    pub fn title(&self, name: Option<&str>, look: &Look) -> String {
        let span = Self::span(&self.clock(look), self.from, self.to, look.language);
        let name = name.map_or_else(|| worded!(look.language, "Report", "报表"), str::to_owned);
        worded!(look.language, "{name}: {span}", "{name}：{span}")
    }

    pub fn file(
        &self,
        kind: FileKind,
        site: &str,
        name: Option<&str>,
        look: &Look,
    ) -> Result<Vec<u8>> {
        let (language, clock) = (look.language, self.clock(look));
        let title = self.title(name, look);
        let made = clock.full(Time::now().millis());
        let footer = worded!(
            language,
            "Site {site}. Made by fieldhand at {made}.",
            "站点 {site}。由 fieldhand 生成于 {made}。"
        );
        let is_clean = !self.rows.iter().any(|row| row.was_outside() || row.lacks_data());
        let (tone, lines) =
            (if is_clean { Tone::Good } else { Tone::Doubt }, self.summary(language));
        let summary = Block::Banner { tone, title: worded!(language, "Summary", "摘要"), lines };
        let mut blocks = vec![summary, Block::Note(self.method(language))];
        for (period, headings, rows) in self.tables(look) {
            blocks.extend([Block::Heading(period), Block::Table { headings, rows }]);
        }
        let rows = self.rows.iter().map(|row| row.cells(&clock));
        match kind {
            FileKind::Pdf => {
                blocks.push(Block::signatures(
                    vec![worded!(language, "Checked by", "审核人")],
                    language,
                ));
                Ok(pdf::render(&Document { title, footer, is_wide: true, blocks }, look)?)
            }
            FileKind::Xlsx => {
                let mut workbook = Workbook::new();
                blocks.push(Block::Note(footer.clone()));
                let for_people =
                    workbook.add_worksheet().set_name(worded!(language, "Report", "报表"))?;
                Document { title, footer, is_wide: true, blocks }.fill(for_people)?;
                let data = workbook.add_worksheet().set_name(worded!(language, "Data", "数据"))?;
                sheet::fill_table(data, &FIELDS, rows)?;
                Ok(workbook.save_to_buffer()?)
            }
            FileKind::Csv => {
                let mut bytes = Vec::new();
                let mut csv = sheet::csv_writer(&mut bytes)?;
                csv.write_record(FIELDS)?;
                for row in rows {
                    csv.write_record(row.iter().map(PointValue::for_spreadsheet))?;
                }
                csv.flush().map_err(ExportError::Output)?;
                drop(csv);
                Ok(bytes)
            }
        }
    }
}
