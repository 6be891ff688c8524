//! The macro that turns the table of options into types and functions. Each function goes through every row, so none
//! can leave an option out.

/// Takes the sections, each with its struct and its rows, and then the rows that are fields of the request itself.
macro_rules! options {
    (
        $(
            $(#[doc = $about:literal])*
            $part:ident: $Part:ident in $section:ident {
                $($(#[doc = $help:literal])* $field:ident: $type:ty = $row:expr => $way:ident;)*
            }
        )*
        ; in $own_section:ident {
            $($(#[doc = $own_help:literal])* $own:ident: $own_type:ty = $own_row:expr => $own_way:ident;)*
        }
    ) => {
        $(
            $(#[doc = $about])*
            #[derive(Debug, Clone, Default, Serialize, Deserialize)]
            #[serde(default)]
            pub struct $Part {
                $(
                    $(#[doc = $help])*
                    #[serde(serialize_with = "Value::write", deserialize_with = "Value::read")]
                    pub $field: $type,
                )*
            }

            impl clap::FromArgMatches for $Part {
                fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
                    Ok(Self { $($field: Value::from_flag(matches, stringify!($field)),)* })
                }

                fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
                    let given = Self::from_arg_matches(matches)?;
                    $(if given.$field.is_given() { self.$field = given.$field; })*
                    Ok(())
                }
            }

            impl clap::Args for $Part {
                fn augment_args(command: clap::Command) -> clap::Command {
                    command.args(flags(None, |option| [$(stringify!($field)),*].contains(&option.keyword)))
                }

                fn augment_args_for_update(command: clap::Command) -> clap::Command {
                    Self::augment_args(command)
                }
            }
        )*

        /// A task with all its options, unchecked. As JSON, it is one flat object.
        ///
        /// New options add fields to it and to its parts, so build them with `..Default::default()`.
        #[derive(Debug, Clone, Default, Serialize, Deserialize)]
        #[serde(default)]
        pub struct Request {
            /// What is to be done.
            pub task: Task,
            $($(#[doc = $about])* #[serde(flatten)] pub $part: $Part,)*
            $($(#[doc = $own_help])* pub $own: $own_type,)*
            /// The JSON of [`Given::result`], where that is in memory.
            pub result_json: Option<String>,
            /// The JSON of the design whose edits are kept or verified, where that is in memory.
            pub earlier_json: Option<String>,
            /// The keywords that are not to be recalled from an earlier design, since the front end gives what
            /// they say in another way.
            pub settled: Vec<String>,
            /// The keywords that were recalled. [`check`](Self::check) fills it in, and then recalls no more.
            pub recalled: Option<Vec<String>>,
        }

        options! { @rows
            $($([$part . $field] $field: $type = $row, concat!($($help),*), $section, $way;)*)*
            $([$own] $own: $own_type = $own_row, concat!($($own_help),*), $own_section, $own_way;)*
        }
    };

    (@rows $([$($place:tt)*] $field:ident: $type:ty = $row:expr, $help:expr, $section:ident, $way:ident;)*) => {
        /// Every option, in the order of the help.
        pub const OPTIONS: &[Declaration] = &[
            $($row.completed(stringify!($field), $help, $section, <$way as Remembering<$type>>::HOW),)*
        ];

        /// What gives each option's flag its parser, in the order of [`OPTIONS`].
        const PARSERS: &[fn(Arg) -> Arg] = &[$(<$type>::parsed_by,)*];

        impl Request {
            /// The request of a command line that was parsed with the [`flags`] of `task`.
            pub fn from_flags(task: Task, matches: &ArgMatches) -> Self {
                let mut request = Self { task, ..Self::default() };
                $(request.$($place)* = Value::from_flag(matches, stringify!($field));)*
                request
            }

            /// The options that are given.
            pub(crate) fn given(&self) -> impl Iterator<Item = GivenOption<'_>> {
                let values = [$({
                    let value = &self.$($place)*;
                    value.is_given().then(|| (value.number(), value.path()))
                },)*];
                OPTIONS.iter().zip(values).filter_map(|(option, value)| {
                    value.map(|(number, path)| GivenOption { option, number, path })
                })
            }

            /// Takes from `earlier` each option that is `wanted`. Returns the keywords of those that it had.
            pub(crate) fn merge(&mut self, earlier: &Decisions, wanted: impl Fn(&Declaration) -> bool) -> Vec<String> {
                let mut options = OPTIONS.iter();
                let mut taken = Vec::new();
                $(
                    if options.next().is_some_and(&wanted)
                        && let Some(value) = earlier.$field.as_ref().and_then(<$way as Remembering<$type>>::recall)
                    {
                        self.$($place)* = value;
                        taken.push(stringify!($field).to_owned());
                    }
                )*
                taken
            }
        }

        /// What decides a result. The JSON's `request` is this value.
        #[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
        #[serde(default)]
        pub(crate) struct Decisions {
            $(
                #[serde(skip_serializing_if = "Option::is_none")]
                pub(crate) $field: Option<<$way as Remembering<$type>>::Stored>,
            )*
            /// The base scores, which need not come from an option.
            #[serde(skip_serializing_if = "Option::is_none")]
            pub(crate) base: Option<Fingerprint>,
        }

        impl Decisions {
            /// The options of `request` that a result remembers, with the fingerprints of its lists.
            pub(crate) fn of(request: &Request, lists: &Fingerprints) -> Self {
                Self {
                    $($field: <$way as Remembering<$type>>::store(&request.$($place)*)
                        .or_else(|| Slot::of_fingerprint(lists.get(stringify!($field))?)),)*
                    base: lists.get(BASE).cloned(),
                }
            }

            /// The fingerprints of the lists, each with its option.
            pub(crate) fn lists(&self) -> impl Iterator<Item = (&'static Declaration, &Fingerprint)> {
                let fingerprints = [$(self.$field.as_ref().and_then(Slot::fingerprint),)*];
                OPTIONS.iter().zip(fingerprints).filter_map(|(option, list)| Some((option, list?)))
            }
        }
    };
}

pub(super) use options;
