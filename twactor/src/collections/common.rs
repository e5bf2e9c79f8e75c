//! What the three tracked collections have in common.

macro_rules! tracked_collection {
    ($name:ident<$($param:ident),*> where [$($bounds:tt)*] of $item:ty, in $inner:ty) => {
        impl<$($param),*> $name<$($param),*> where $($bounds)* {
            /// An empty collection.
            pub fn new() -> Self {
                <$inner>::new().into()
            }

            /// Removes everything.
            pub fn clear(&mut self) {
                self.0.change().clear();
            }
        }

        // SAFETY: the collection's one field is shown.
        unsafe impl<$($param),*> crate::runtime::Snapshot for $name<$($param),*>
        where
            $($param: Send + Sync + 'static,)*
            $($bounds)*
        {
            fn copy(&self) -> Self {
                self.clone()
            }

            #[inline(always)]
            fn visit_fields(offset: usize, visitor: &mut impl crate::runtime::Visitor) {
                Tracked::<$inner>::visit(offset + std::mem::offset_of!(Self, 0), visitor);
            }

            #[inline(always)]
            fn heap_bytes(&self) -> usize {
                0
            }
        }

        impl<$($param),*> std::ops::Deref for $name<$($param),*> where $($bounds)* {
            type Target = $inner;

            #[inline]
            fn deref(&self) -> &$inner {
                self.0.get()
            }
        }

        /// This copies the whole collection, once for each snapshot.
        impl<$($param),*> std::ops::DerefMut for $name<$($param),*> where $($bounds)* {
            fn deref_mut(&mut self) -> &mut $inner {
                self.0.change().whole()
            }
        }

        impl<$($param),*> From<$inner> for $name<$($param),*> where $($bounds)* {
            fn from(collection: $inner) -> Self {
                Self(Tracked::new(collection))
            }
        }

        impl<$($param),*, const N: usize> From<[$item; N]> for $name<$($param),*> where $($bounds)* {
            fn from(items: [$item; N]) -> Self {
                items.into_iter().collect()
            }
        }

        impl<$($param),*> Clone for $name<$($param),*> where $($bounds)* {
            fn clone(&self) -> Self {
                self.0.get().clone().into()
            }
        }

        impl<$($param),*> Default for $name<$($param),*> where $($bounds)* {
            fn default() -> Self {
                Self::new()
            }
        }

        impl<$($param: std::fmt::Debug),*> std::fmt::Debug for $name<$($param),*> where $($bounds)* {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.get().fmt(f)
            }
        }

        impl<$($param: serde::Serialize),*> serde::Serialize for $name<$($param),*> where $($bounds)* {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.0.get().serialize(serializer)
            }
        }

        impl<'de, $($param: serde::Deserialize<'de>),*> serde::Deserialize<'de> for $name<$($param),*> where $($bounds)* {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <$inner>::deserialize(deserializer).map(Self::from)
            }
        }

        impl<$($param: PartialEq),*> PartialEq for $name<$($param),*> where $($bounds)* {
            fn eq(&self, other: &Self) -> bool {
                self.0.get() == other.0.get()
            }
        }

        impl<$($param: Eq),*> Eq for $name<$($param),*> where $($bounds)* {}

        impl<$($param),*> FromIterator<$item> for $name<$($param),*> where $($bounds)* {
            fn from_iter<I: IntoIterator<Item = $item>>(items: I) -> Self {
                items.into_iter().collect::<$inner>().into()
            }
        }

        impl<$($param),*> IntoIterator for $name<$($param),*> where $($bounds)* {
            type Item = $item;
            type IntoIter = <$inner as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.0.into_inner().into_iter()
            }
        }

        impl<'a, $($param),*> IntoIterator for &'a $name<$($param),*> where $($bounds)* {
            type Item = <&'a $inner as IntoIterator>::Item;
            type IntoIter = <&'a $inner as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.0.get().iter()
            }
        }

        /// This copies the whole collection, once for each snapshot.
        impl<'a, $($param),*> IntoIterator for &'a mut $name<$($param),*> where $($bounds)* {
            type Item = <&'a mut $inner as IntoIterator>::Item;
            type IntoIter = <&'a mut $inner as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.0.change().whole().iter_mut()
            }
        }
    };
}

pub(super) use tracked_collection;
